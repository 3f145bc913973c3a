// Writes the PERSISTENT data that tests/durability/released_store_test.cpp expects.
#include <dds/dds.hpp>

#include "Probe.hpp"

namespace {

using namespace dds::core::policy;
using dds::core::ByteSeq;
using dds::core::Duration;
using dds::core::StringSeq;
using dds::domain::DomainParticipant;
using dds::pub::Publisher;
using dds::topic::Topic;
using probe::Reading;

/// A source timestamp that differs in both of its parts for each number.
dds::core::Time at(int number) { return dds::core::Time(1'700'000'000 + number, number); }

/// Keeps so many samples of an instance, even after its end.
DurabilityService last(int depth) { return {Duration::infinite(), HistoryKind::KEEP_LAST, depth}; }

template <class T, class... Policies>
dds::pub::DataWriter<T> writer(const Publisher& publisher, const Topic<T>& topic,
                               const Policies&... policies) {
    dds::pub::qos::DataWriterQos qos;
    ((qos << Durability::Persistent() << WriterDataLifecycle(false)) << ... << policies);
    return dds::pub::DataWriter<T>(publisher, topic, qos);
}

Publisher publisher_in(const DomainParticipant& participant, const StringSeq& partitions) {
    return Publisher(participant, dds::pub::qos::PublisherQos() << Partition(partitions));
}

void fill_instances(const DomainParticipant& participant) {
    const Topic<Reading> topic(participant, "readings");
    auto out = writer(Publisher(participant), topic, last(3));
    const auto handle = [&](int id) { return out.lookup_instance(Reading(id, 0, "")); };
    for (int value = 1; value <= 5; ++value)
        out.write(Reading(1, value, "north"), at(value));
    out.write(Reading(2, 6, "disposed"), at(6));
    out.dispose_instance(handle(2));
    out.write(Reading(3, 7, "unregistered"), at(7));
    out.unregister_instance(handle(3));
    out.write(Reading(4, 8, "before"), at(8));
    out.dispose_instance(handle(4));
    out.write(Reading(4, 9, "reborn"), at(9));

    auto tidy = writer(Publisher(participant), topic, last(1), WriterDataLifecycle(true));
    tidy.write(Reading(5, 10, "disposed at close"), at(10));
    auto forgetful = writer(Publisher(participant), topic, WriterDataLifecycle(true));
    forgetful.write(Reading(6, 11, "cleaned up"), at(11));
    auto brief = writer(Publisher(participant), topic, Lifespan(Duration(10)));
    brief.write(Reading(7, 12, "expired"));
    brief.wait_for_acknowledgments(Duration(60));
}

void fill_compound_keys(const DomainParticipant& participant) {
    const Topic<probe::Compound> topic(participant, "zones/süd");
    auto out = writer(Publisher(participant), topic, last(1));
    const probe::Compound gone(-2, 2, "a name that is longer than a key hash");
    out.write(probe::Compound(1, 1, gone.name()), at(1));
    out.write(gone, at(2));
    out.dispose_instance(out.lookup_instance(gone));
}

void fill_keyless(const DomainParticipant& participant) {
    using Note = dds::core::StringTopicType;
    auto out = writer(Publisher(participant), Topic<Note>(participant, "notes"),
                      DurabilityService(Duration::zero(), HistoryKind::KEEP_ALL, 1, 8, 1, 8));
    out.write(Note("first"), at(1));
    out.write(Note(""), at(2));
    out.write(Note("third"), at(3));
}

void fill_partitions(const DomainParticipant& participant) {
    const Topic<Reading> topic(participant, "partitioned");
    int value = 0;
    for (const auto& names : {StringSeq{"east", "west"}, StringSeq{"arm[0-3]"}, StringSeq{}}) {
        ++value;
        writer(publisher_in(participant, names), topic).write(Reading(1, value, ""), at(value));
    }
}

void fill_owners(const DomainParticipant& participant) {
    const Topic<Reading> topic(participant, "owned");
    const Publisher publisher(participant);
    auto weak = writer(publisher, topic, Ownership::Exclusive(), OwnershipStrength(1));
    auto strong = writer(publisher, topic, Ownership::Exclusive(), OwnershipStrength(9));
    strong.write(Reading(1, 1, "strong"), at(1));
    weak.write(Reading(1, 2, "weak"), at(2));
    weak.write(Reading(2, 3, "weak"), at(3));
    weak.write(Reading(3, 4, "weak"), at(4));
    strong.write(Reading(3, 5, "strong"), at(5));
}

void fill_policies(const DomainParticipant& participant) {
    const Topic<Reading> topic(participant, "tuned",
                               dds::topic::qos::TopicQos() << TopicData(ByteSeq{'t', 0, 255}));
    const Publisher publisher(participant, dds::pub::qos::PublisherQos()
                                               << GroupData(ByteSeq{'g', 0, 255})
                                               << Presentation::TopicAccessScope(false, true));
    constexpr int sixty_years = 60 * 365 * 86'400;
    writer(publisher, topic, UserData(ByteSeq{'u', 0, 255}), Deadline(Duration(3600)),
           LatencyBudget(Duration(2)), Liveliness::ManualByParticipant(Duration(7200)),
           Reliability::Reliable(Duration(4)), TransportPriority(5),
           Lifespan(Duration(sixty_years)), DestinationOrder::SourceTimestamp(),
           History::KeepLast(6), ResourceLimits(70, 10, 7))
        .write(Reading(1, 1, "tuned"), at(1));
}

} // namespace

int main() {
    const DomainParticipant first(0);
    fill_instances(first);
    fill_compound_keys(first);
    fill_keyless(first);
    fill_partitions(first);

    const DomainParticipant second(7);
    writer(Publisher(second), Topic<Reading>(second, "readings"))
        .write(Reading(1, 70, "seven"), at(70));
    fill_owners(second);
    fill_policies(second);
}
