// Each kind of operation, from each callback and from condition handlers.

#include <future>
#include <map>
#include <optional>

#include "support.hpp"

namespace safety {
namespace {

using namespace dds::core::status;
using dds::core::Entity;
using dds::pub::AnyDataWriter;
using dds::sub::AnyDataReader;

/// Passes the source of every callback to one function.
class Funnel final : public dds::domain::DomainParticipantListener {
public:
    std::function<void(Entity)> call = [](const Entity& /*source*/) {};

#define FORWARD(name, Source, Status)                                                              \
    void on_##name(Source& source, const Status& /*status*/) override { call(source); }
    FORWARD(inconsistent_topic, dds::topic::AnyTopic, InconsistentTopicStatus)
    FORWARD(offered_deadline_missed, AnyDataWriter, OfferedDeadlineMissedStatus)
    FORWARD(offered_incompatible_qos, AnyDataWriter, OfferedIncompatibleQosStatus)
    FORWARD(liveliness_lost, AnyDataWriter, LivelinessLostStatus)
    FORWARD(publication_matched, AnyDataWriter, PublicationMatchedStatus)
    FORWARD(requested_deadline_missed, AnyDataReader, RequestedDeadlineMissedStatus)
    FORWARD(requested_incompatible_qos, AnyDataReader, RequestedIncompatibleQosStatus)
    FORWARD(sample_rejected, AnyDataReader, SampleRejectedStatus)
    FORWARD(liveliness_changed, AnyDataReader, LivelinessChangedStatus)
    FORWARD(subscription_matched, AnyDataReader, SubscriptionMatchedStatus)
    FORWARD(sample_lost, AnyDataReader, SampleLostStatus)
#undef FORWARD
    void on_data_available(AnyDataReader& source) override { call(source); }
    void on_data_on_readers(dds::sub::Subscriber& source) override { call(source); }
};

/// A participant in which every status is flagged. So a listener or a handler that is installed
/// is called at once, and nothing but it uses the entities from then on.
struct Side {
    Side(const vigil::TestDomain& domain, const std::string& name)
        : node(std::in_place, domain.participant(), name), peer(domain.participant(), name),
          clash(domain.participant(), name) {
        const auto too_demanding = peer.reader(Durability::TransientLocal());
        const auto too_lax = peer.writer();
        const auto now = peer.participant.current_time();
        writer.write(Item(1, 1), now);
        writer.write(Item(1, 2), now - ms(1));
        writer.write(Item(2, 1), now);
        domain.advance(ms(10));
    }

    std::vector<Entity> entities() const { return {node->topic, node->subscriber, writer, reader}; }

    Funnel listener;
    Funnel successor;
    std::optional<Node> node;
    Node peer;
    dds::topic::Topic<Bulk> clash;
    // The deadline comes before the lease, whose end would stop the reader watching it.
    Writer writer = node->writer(Deadline(ms(6)), Liveliness::ManualByTopic(ms(10)),
                                 DestinationOrder::SourceTimestamp());
    Reader reader = node->reader(Deadline(ms(6)), DestinationOrder::SourceTimestamp(),
                                 Reliability::BestEffort(), ResourceLimits(1, 1, 1));
};

void write_blocking(Side& side, Entity& /*source*/) {
    const Node node(side.node->participant, "narrow");
    auto full = node.reader(History::KeepAll(), ResourceLimits(1, 1, 1));
    auto hasty = node.writer(History::KeepAll(), Reliability::Reliable(ms(1)));
    auto patient = node.writer(History::KeepAll(), Reliability::Reliable(Duration::infinite()));
    hasty.write(Item(1, 1));
    EXPECT_THROW(hasty.write(Item(1, 2)), TimeoutError);
    std::thread making_room([&] {
        std::this_thread::sleep_for(1ms);
        full.take();
    });
    patient.write(Item(1, 3));
    making_room.join();
    patient.wait_for_acknowledgments(Duration::infinite());
    EXPECT_EQ(full.take().begin()->data().value(), 3);
}

void wait_in_every_way(Side& side, Entity& /*source*/) {
    GuardCondition guard;
    WaitSet waitset;
    waitset += guard;
    EXPECT_THROW(waitset.wait(ms(1)), TimeoutError);
    std::thread triggering([&] { guard.trigger_value(true); });
    waitset.dispatch();
    triggering.join();
    side.reader.wait_for_historical_data(Duration::infinite());
    side.node->publisher.wait_for_acknowledgments(Duration::infinite());
}

void expect_closed(const Entity& entity) {
    EXPECT_THROW(entity.status_changes(), AlreadyClosedError);
}

void close_oneself(Side& side, Entity& source) {
    if (source == side.node->topic) {
        side.writer.close();
        side.reader.close();
    }
    source.close();
    expect_closed(source);
}

using Operation = std::function<void(Side&, Entity& source)>;

const std::map<std::string, Operation> operations{
    {"read", [](Side& side, Entity&) { EXPECT_EQ(side.reader.read().length(), 1U); }},
    {"take", [](Side& side, Entity&) { EXPECT_EQ(side.reader.take().length(), 1U); }},
    {"write",
     [](Side& side, Entity&) {
         side.writer.write(Item(1, 9));
         EXPECT_EQ(side.reader.take().begin()->data().value(), 9);
         side.writer.unregister_instance(side.writer.lookup_instance(Item(1, 0)));
     }},
    {"write blocking", write_blocking},
    {"create",
     [](Side& side, Entity&) {
         const auto reader = side.node->reader();
         exchange_a_sample(Node());
         EXPECT_EQ(side.writer.publication_matched_status().current_count(), 2);
     }},
    {"change QoS",
     [](Side& side, Entity&) {
         side.node->publisher.qos(dds::pub::qos::PublisherQos() << Partition("apart"));
         EXPECT_EQ(side.reader.subscription_matched_status().current_count(), 0);
     }},
    {"notify readers", [](Side& side, Entity&) { side.node->subscriber.notify_datareaders(); }},
    {"close oneself", close_oneself},
    {"close the groups",
     [](Side& side, Entity&) {
         side.node->publisher.close();
         side.node->subscriber.close();
         expect_closed(side.reader);
     }},
    {"close the participant",
     [](Side& side, Entity& source) {
         side.node->participant.close();
         expect_closed(source);
     }},
    {"drop the last handles",
     [](Side& side, Entity& source) {
         side.writer = dds::core::null;
         side.reader = dds::core::null;
         side.node.reset();
         source.status_changes();
     }},
    {"change the listener",
     [](Side& side, Entity&) {
         side.node->participant.listener(&side.successor, StatusMask::all());
         EXPECT_EQ(side.node->participant.listener(), &side.successor);
     }},
    {"clear the listener",
     [](Side& side, Entity&) { side.node->participant.listener(nullptr, StatusMask::none()); }},
    {"change the handler", [](Side&, Entity& source) { StatusCondition(source).handler([] {}); }},
    {"wait", wait_in_every_way},
    {"throw", [](Side&, Entity&) { throw std::domain_error("thrown on purpose"); }},
    {"throw an int", [](Side&, Entity&) { throw 7; }},
};

/// The parameter is the position of a status in a mask.
class Reentrancy : public testing::TestWithParam<int> {
protected:
    const StatusMask status{1U << GetParam()};
    const vigil::TestDomain domain;
};

TEST_P(Reentrancy, ACallbackMayDoAnything) {
    for (const auto& entry : operations) {
        SCOPED_TRACE(entry.first);
        std::promise<void> installed;
        int calls = 0;
        int depth = 0;
        int exceptions = 0;
        Side side(domain, "items");
        side.listener.call = [&](Entity source) {
            EXPECT_EQ(++depth, 1) << "callbacks nest";
            const std::shared_ptr<void> leaving(nullptr, [&](void*) { --depth; });
            if (++calls == 1) {
                installed.get_future().wait();
                ++exceptions;
                entry.second(side, source);
                --exceptions;
            }
        };
        side.node->participant.listener(&side.listener, status);
        installed.set_value();
        domain.advance(Duration::zero());
        EXPECT_GE(calls, 1);
        EXPECT_EQ(exceptions, entry.first.rfind("throw", 0) == 0 ? 1 : 0);
        if (exceptions > 0) {
            // DATA_ON_READERS would hide the next listener, which runs on the same thread.
            side.node->participant.listener(nullptr, StatusMask::none());
            exchange_a_sample(Node(side.node->participant, "afterwards"));
        }
    }
}

TEST_P(Reentrancy, AHandlerMayDoAnything) {
    for (const auto& entry : operations) {
        SCOPED_TRACE(entry.first);
        int calls = 0;
        Side side(domain, "items");
        WaitSet waitset;
        for (const auto& entity : side.entities()) {
            StatusCondition condition(entity);
            condition.enabled_statuses(status);
            condition.handler([&](StatusCondition& self) {
                ++calls;
                Entity source = self.entity();
                waitset -= self;
                entry.second(side, source);
            });
            waitset += condition;
        }
        if (entry.first.rfind("throw", 0) == 0) {
            EXPECT_ANY_THROW(waitset.dispatch());
        } else {
            waitset.dispatch();
        }
        EXPECT_EQ(calls, 1);
    }
}

TEST_P(Reentrancy, TwoParticipantsCloseEachOtherFromCallbacks) {
    for (const bool whole : {false, true}) {
        std::atomic<int> arrived{0};
        std::atomic<int> finished{0};
        Side sides[] = {{domain, "left"}, {domain, "right"}};
        for (const int own : {0, 1}) {
            sides[own].listener.call = [&, &other = sides[1 - own],
                                        first = true](const Entity&) mutable {
                if (!std::exchange(first, false)) {
                    return;
                }
                ++arrived;
                await("both callbacks run", [&] { return arrived == 3; });
                other.node->participant.listener(nullptr, StatusMask::none());
                if (whole) {
                    other.node->participant.close();
                } else {
                    other.writer.close();
                    other.node->subscriber.close();
                }
                ++finished;
            };
        }
        // Each callback clears the other's listener, so neither may begin before both are set.
        for (auto& side : sides) {
            side.node->participant.listener(&side.listener, status);
        }
        ++arrived;
        await("both callbacks end", [&] { return finished == 2; });
        for (auto& side : sides) {
            expect_closed(side.reader);
            throws<AlreadyClosedError>([&] { side.node->participant.close(); });
        }
    }
}

INSTANTIATE_TEST_SUITE_P(EachStatus, Reentrancy,
                         testing::Values(0, 1, 2, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14));

TEST(ReadConditionHandler, MayDoAnything) {
    const vigil::TestDomain domain;
    for (const auto& entry : operations) {
        SCOPED_TRACE(entry.first);
        int calls = 0;
        Side side(domain, "items");
        WaitSet waitset;
        waitset += dds::sub::cond::ReadCondition(side.reader, DataState::any(), [&] {
            ++calls;
            Entity source = side.reader;
            waitset = WaitSet();
            entry.second(side, source);
        });
        const bool threw =
            throws<int>([&] { throws<std::domain_error>([&] { waitset.dispatch(); }); });
        EXPECT_EQ(threw, entry.first == "throw an int");
        EXPECT_EQ(calls, 1);
    }
}

} // namespace
} // namespace safety
