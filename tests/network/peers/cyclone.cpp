// A writer or a reader on Cyclone DDS's C API. script.hpp says how it is steered.
#include <cstring>
#include <memory>

#include <dds/dds.h>
#include <dds/ddsi/ddsi_serdata.h>

#include "Probe.h"
#include "script.hpp"

namespace {

int32_t checked(int32_t result) {
    require(result >= 0, dds_strretcode(result));
    return result;
}

void fill(probe_Reading& sample, int key, char* name) { sample = {key, 0, name}; }
void fill(probe_Named& sample, int /*key*/, char* name) { sample = {0, name}; }
void fill(probe_Compound& sample, int key, char* name) {
    sample = {static_cast<int16_t>(key), 0, name};
}

int key_in(const probe_Reading& sample) { return sample.id; }
int key_in(const probe_Named& sample) { return key_of(sample.name); }
int key_in(const probe_Compound& sample) {
    return sample.zone == key_of(sample.name) ? sample.zone : -1;
}

dds_entity_t create_endpoint(const Options& options, const dds_topic_descriptor_t& type) {
    const std::unique_ptr<dds_qos_t, void (*)(dds_qos_t*)> qos(dds_create_qos(), dds_delete_qos);
    dds_qset_reliability(
        qos.get(), options.best_effort ? DDS_RELIABILITY_BEST_EFFORT : DDS_RELIABILITY_RELIABLE,
        DDS_SECS(30));
    dds_qset_history(qos.get(), DDS_HISTORY_KEEP_ALL, DDS_LENGTH_UNLIMITED);
    if (options.durable)
        dds_qset_durability(qos.get(), DDS_DURABILITY_TRANSIENT_LOCAL);
    if (options.lease)
        dds_qset_liveliness(qos.get(), DDS_LIVELINESS_MANUAL_BY_TOPIC, DDS_SECS(lease_seconds));
    const auto participant = checked(dds_create_participant(0, nullptr, nullptr));
    const auto topic = checked(dds_create_topic(participant, &type, "readings", nullptr, nullptr));
    const auto create = options.writes ? dds_create_writer : dds_create_reader;
    return checked(create(participant, topic, qos.get(), nullptr));
}

void observe_writer(dds_entity_t writer) {
    dds_publication_matched_status_t matched{};
    dds_offered_incompatible_qos_status_t incompatible{};
    checked(dds_get_publication_matched_status(writer, &matched));
    checked(dds_get_offered_incompatible_qos_status(writer, &incompatible));
    report_status("matched", matched.current_count);
    report_status("incompatible", incompatible.last_policy_id);
}

template <class T>
void observe_reader(dds_entity_t reader) {
    dds_subscription_matched_status_t matched{};
    dds_requested_incompatible_qos_status_t incompatible{};
    dds_liveliness_changed_status_t liveliness{};
    checked(dds_get_subscription_matched_status(reader, &matched));
    checked(dds_get_requested_incompatible_qos_status(reader, &incompatible));
    checked(dds_get_liveliness_changed_status(reader, &liveliness));
    report_status("matched", matched.current_count);
    report_status("incompatible", incompatible.last_policy_id);
    report_status("alive", liveliness.alive_count);
    dds_sample_info_t info{};
    for (void* loan = nullptr; checked(dds_take(reader, &loan, &info, 1, 1)) == 1; loan = nullptr) {
        const auto& sample = *static_cast<const T*>(loan);
        if (info.valid_data)
            report_sample(key_in(sample), sample.value);
        if (info.instance_state == DDS_IST_NOT_ALIVE_DISPOSED)
            report("disposed " + std::to_string(key_in(sample)));
        checked(dds_return_loan(reader, &loan, 1));
    }
}

template <class T>
void run(const Options& options, const dds_topic_descriptor_t& type) {
    const auto endpoint = create_endpoint(options, type);
    bool is_closed = false;
    const auto observe = [&] {
        if (!is_closed)
            (options.writes ? observe_writer : observe_reader<T>)(endpoint);
    };
    serve(observe, [&](const std::string& verb, std::istream& arguments) {
        is_closed = verb == "close";
        int key = 0;
        arguments >> key;
        auto name = name_of(key);
        T sample{};
        fill(sample, key, name.data());
        arguments >> sample.value;
        checked(verb == "write"     ? dds_write(endpoint, &sample)
                : verb == "dispose" ? dds_dispose(endpoint, &sample)
                : is_closed         ? dds_delete(endpoint)
                                    : dds_assert_liveliness(endpoint));
    });
}

// Has Cyclone serialize a Raw of the right size on a topic that nobody else reads, and then
// overwrites all of it, header included.
void send_bytes(dds_entity_t writer, std::pair<dds_entity_t, dds_entity_t> scratch,
                std::vector<uint8_t> bytes) {
    constexpr size_t header_id_and_length = 12;
    require(bytes.size() >= header_id_and_length && bytes.size() % 4 == 0, "a size for Raw");
    const auto rest = static_cast<uint32_t>(bytes.size() - header_id_and_length);
    const probe_Raw raw{0, {rest, rest, bytes.data(), false}};
    ddsi_serdata* sample = nullptr;
    dds_sample_info_t info{};
    checked(dds_write(scratch.first, &raw));
    require(dds_takecdr(scratch.second, &sample, 1, &info, DDS_ANY_STATE) == 1, "serializing");
    ddsrt_iovec_t place{};
    ddsi_serdata* borrowed = ddsi_serdata_to_ser_ref(sample, 0, bytes.size(), &place);
    std::memcpy(place.iov_base, bytes.data(), bytes.size());
    ddsi_serdata_to_ser_unref(borrowed, &place);
    checked(dds_writecdr(writer, sample));
}

void run_raw(const Options& options) {
    const auto& raw = probe_Raw_desc;
    const dds_topic_descriptor_t disguised{raw.m_size,
                                           raw.m_align,
                                           raw.m_flagset & ~DDS_TOPIC_XTYPES_METADATA,
                                           raw.m_nkeys,
                                           "probe::Reading",
                                           raw.m_keys,
                                           raw.m_nops,
                                           raw.m_ops,
                                           raw.m_meta,
                                           {},
                                           {},
                                           raw.restrict_data_representation};
    const auto writer = create_endpoint(options, disguised);
    const auto participant = dds_get_participant(writer);
    const auto topic = dds_create_topic(participant, &disguised, "scratch", nullptr, nullptr);
    const std::pair scratch(dds_create_writer(participant, topic, nullptr, nullptr),
                            dds_create_reader(participant, topic, nullptr, nullptr));
    serve([&] { observe_writer(writer); },
          [&](const std::string& /*verb*/, std::istream& arguments) {
              std::string hex;
              size_t zeros = 0;
              arguments >> hex >> zeros;
              std::vector<uint8_t> bytes(hex.size() / 2 + zeros);
              for (size_t i = 0; i < hex.size() / 2; ++i)
                  bytes[i] = static_cast<uint8_t>(std::stoi(hex.substr(2 * i, 2), nullptr, 16));
              send_bytes(writer, scratch, std::move(bytes));
          });
}

} // namespace

int main(int argc, char** argv) {
    return run_peer(argc, argv, [](const Options& options) {
        if (options.type == "Reading")
            run<probe_Reading>(options, probe_Reading_desc);
        else if (options.type == "Named")
            run<probe_Named>(options, probe_Named_desc);
        else if (options.type == "Compound")
            run<probe_Compound>(options, probe_Compound_desc);
        else
            run_raw(options);
        dds_delete(DDS_CYCLONEDDS_HANDLE);
    });
}
