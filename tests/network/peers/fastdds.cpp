// A writer or a reader on Fast DDS. script.hpp says how it is steered.
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>

#include "ProbePubSubTypes.h"
#include "script.hpp"

namespace {

using namespace eprosima::fastdds::dds;

void check(const ReturnCode_t& result) {
    require(result == ReturnCode_t::RETCODE_OK, "code " + std::to_string(result()));
}

template <class Entity>
Entity* created(Entity* entity) {
    require(entity != nullptr, "creating an entity");
    return entity;
}

void fill(probe::Reading& sample, int key) { sample.id(key); }
void fill(probe::Named& sample, int key) { sample.name(name_of(key)); }
void fill(probe::Compound& sample, int key) {
    sample.zone(static_cast<int16_t>(key));
    sample.name(name_of(key));
}

int key_in(const probe::Reading& sample) { return sample.id(); }
int key_in(const probe::Named& sample) { return key_of(sample.name()); }
int key_in(const probe::Compound& sample) {
    return sample.zone() == key_of(sample.name()) ? sample.zone() : -1;
}

template <class Qos>
Qos qos_for(const Options& options) {
    Qos qos;
    qos.reliability().kind =
        options.best_effort ? BEST_EFFORT_RELIABILITY_QOS : RELIABLE_RELIABILITY_QOS;
    qos.durability().kind =
        options.durable ? TRANSIENT_LOCAL_DURABILITY_QOS : VOLATILE_DURABILITY_QOS;
    qos.history().kind = options.durable ? KEEP_LAST_HISTORY_QOS : KEEP_ALL_HISTORY_QOS;
    qos.data_sharing().off();
    // With its dynamic modes, Fast DDS 2.9 cannot store a dispose, which has no data.
    qos.endpoint().history_memory_policy =
        eprosima::fastrtps::rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
    if (options.lease) {
        qos.liveliness().kind = MANUAL_BY_TOPIC_LIVELINESS_QOS;
        qos.liveliness().lease_duration = {lease_seconds, 0};
        qos.liveliness().announcement_period = {0, 250'000'000};
    }
    return qos;
}

void change_qos(DataWriter* writer, const std::string& policy, std::istream& arguments) {
    std::string value;
    arguments >> value;
    if (policy == "partition") {
        auto* publisher = const_cast<Publisher*>(writer->get_publisher());
        PublisherQos qos;
        qos.partition().push_back(value.c_str());
        return check(publisher->set_qos(qos));
    }
    auto qos = writer->get_qos();
    (policy == "deadline" ? qos.deadline().period
                          : qos.latency_budget().duration) = {std::stoi(value), 0};
    check(writer->set_qos(qos));
}

template <class T>
void run_writer(DataWriter* writer) {
    const auto observe = [&] {
        PublicationMatchedStatus matched;
        OfferedIncompatibleQosStatus incompatible;
        check(writer->get_publication_matched_status(matched));
        check(writer->get_offered_incompatible_qos_status(incompatible));
        report_status("matched", matched.current_count);
        report_status("incompatible", incompatible.last_policy_id);
    };
    serve(observe, [&](const std::string& verb, std::istream& arguments) {
        if (verb == "partition" || verb == "deadline" || verb == "budget")
            return change_qos(writer, verb, arguments);
        int key = 0;
        T sample;
        arguments >> key >> sample.value();
        fill(sample, key);
        if constexpr (std::is_same_v<T, probe::Reading>)
            sample.label().resize(verb == "large" ? 900'000 : 0, 'x');
        check(verb == "write" || verb == "large" ? writer->write(&sample, HANDLE_NIL)
              : verb == "dispose"                ? writer->dispose(&sample, HANDLE_NIL)
                                                 : writer->assert_liveliness());
    });
}

template <class T>
void run_reader(DataReader* reader) {
    // Fast DDS leaves the key out of a sample without data.
    std::map<InstanceHandle_t, int> keys;
    const auto observe = [&] {
        SubscriptionMatchedStatus matched;
        RequestedIncompatibleQosStatus incompatible;
        LivelinessChangedStatus liveliness;
        check(reader->get_subscription_matched_status(matched));
        check(reader->get_requested_incompatible_qos_status(incompatible));
        check(reader->get_liveliness_changed_status(liveliness));
        report_status("matched", matched.current_count);
        report_status("incompatible", incompatible.last_policy_id);
        report_status("alive", liveliness.alive_count);
        T sample;
        SampleInfo info;
        while (reader->take_next_sample(&sample, &info) == ReturnCode_t::RETCODE_OK) {
            if (info.valid_data)
                report_sample(keys[info.instance_handle] = key_in(sample), sample.value());
            if (info.instance_state == NOT_ALIVE_DISPOSED_INSTANCE_STATE)
                report("disposed " + std::to_string(keys[info.instance_handle]));
        }
    };
    serve(observe, [](const std::string& verb, std::istream&) { require(false, verb); });
}

void secure(DomainParticipantQos& qos, const std::string& folder) {
    const std::string identity = "dds.sec.auth.builtin.PKI-DH.",
                      access = "dds.sec.access.builtin.Access-Permissions.";
    auto& properties = qos.properties().properties();
    properties.emplace_back("dds.sec.auth.plugin", "builtin.PKI-DH");
    properties.emplace_back("dds.sec.access.plugin", "builtin.Access-Permissions");
    properties.emplace_back("dds.sec.crypto.plugin", "builtin.AES-GCM-GMAC");
    properties.emplace_back(identity + "identity_ca", folder + "identity_ca.cert.pem");
    properties.emplace_back(identity + "identity_certificate", folder + "cert.pem");
    properties.emplace_back(identity + "private_key", folder + "key.pem");
    properties.emplace_back(access + "permissions_ca", folder + "permissions_ca.cert.pem");
    properties.emplace_back(access + "governance", folder + "governance.p7s");
    properties.emplace_back(access + "permissions", folder + "permissions.p7s");
}

template <class Support>
void run(const Options& options) {
    // Shared memory would reach beyond the test's network namespace.
    DomainParticipantQos qos;
    qos.transport().use_builtin_transports = false;
    qos.transport().user_transports.push_back(
        std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>());
    if (const char* folder = std::getenv("PEER_IDENTITY"))
        secure(qos, std::string("file://") + folder + '/');
    auto* factory = DomainParticipantFactory::get_instance();
    auto* participant = created(factory->create_participant(0, qos));
    const TypeSupport type(new Support);
    check(type.register_type(participant));
    auto* topic = created(participant->create_topic("readings", type.get_type_name(), {}));
    using T = typename Support::type;
    if (options.writes) {
        auto* publisher = created(participant->create_publisher({}));
        run_writer<T>(
            created(publisher->create_datawriter(topic, qos_for<DataWriterQos>(options))));
    } else {
        auto* subscriber = created(participant->create_subscriber({}));
        run_reader<T>(
            created(subscriber->create_datareader(topic, qos_for<DataReaderQos>(options))));
    }
    check(participant->delete_contained_entities());
    check(factory->delete_participant(participant));
}

} // namespace

int main(int argc, char** argv) {
    return run_peer(argc, argv, [](const Options& options) {
        if (options.type == "Reading")
            run<probe::ReadingPubSubType>(options);
        else if (options.type == "Named")
            run<probe::NamedPubSubType>(options);
        else
            run<probe::CompoundPubSubType>(options);
    });
}
