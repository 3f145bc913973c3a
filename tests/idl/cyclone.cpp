#include "cyclone.hpp"

#include <stdexcept>

#include <dds/dds.h>
#include <dds/ddsi/ddsi_cdrstream.h>
#include <dds/ddsrt/md5.h>

namespace {

/// What the stream functions need of a registered type.
class Sertype {
public:
    explicit Sertype(const dds_topic_descriptor& descriptor) {
        for (std::uint32_t at = 0; at < descriptor.m_nkeys; ++at) {
            keys_.push_back({descriptor.m_keys[at].m_offset, descriptor.m_keys[at].m_idx});
        }
        type_.type.flagset = descriptor.m_flagset;
        type_.type.keys = {descriptor.m_nkeys, keys_.data()};
        type_.type.ops = {descriptor.m_nops, const_cast<std::uint32_t*>(descriptor.m_ops)};
    }
    const ddsi_sertype_default* get() const { return &type_; }

private:
    std::vector<ddsi_sertype_default_desc_key_t> keys_;
    ddsi_sertype_default type_{};
};

Bytes release(dds_ostream_t& stream) {
    Bytes bytes(stream.m_buffer, stream.m_buffer + stream.m_index);
    dds_ostream_fini(&stream);
    return bytes;
}

Bytes with_header(const dds_topic_descriptor& descriptor, dds_ostream_t& stream, bool big_endian) {
    ddsi_sertype_extensibility extensibility{};
    dds_stream_extensibility(descriptor.m_ops, &extensibility);
    const int kind = stream.m_xcdr_version == 2 ? 6 + 2 * extensibility : 0;
    const auto padding = static_cast<std::uint8_t>(-stream.m_index & 3);
    Bytes payload = release(stream);
    payload.insert(payload.begin(), {0, static_cast<std::uint8_t>(kind + !big_endian), 0, padding});
    payload.resize(payload.size() + padding);
    return payload;
}

} // namespace

CycloneSample::CycloneSample(const dds_topic_descriptor& descriptor, const Bytes& payload)
    : descriptor_(descriptor) {
    const std::uint32_t version = payload[1] >= 6 ? 2 : 1;
    Bytes body(payload.begin() + 4, payload.end() - (payload[3] & 3));
    const auto size = static_cast<std::uint32_t>(body.size());
    std::uint32_t used = 0;
    if (dds_stream_normalize_data(reinterpret_cast<char*>(body.data()), &used, size, false, version,
                                  descriptor.m_ops) == nullptr ||
        used != size) {
        throw std::runtime_error(std::string("Cyclone refuses a ") + descriptor.m_typename);
    }
    sample_ = dds_alloc(descriptor.m_size);
    dds_istream_t stream;
    dds_istream_init(&stream, size, body.data(), version);
    dds_stream_read(&stream, static_cast<char*>(sample_), descriptor.m_ops);
}

CycloneSample::~CycloneSample() { dds_sample_free(sample_, &descriptor_, DDS_FREE_ALL); }

bool CycloneSample::needs_xcdr2() const {
    return dds_stream_minimum_xcdr_version(descriptor_.m_ops) == 2;
}

Bytes CycloneSample::payload(bool xcdr2, bool big_endian) const {
    dds_ostream_t stream;
    dds_ostream_init(&stream, 0, xcdr2 ? 2 : 1);
    dds_stream_write_with_byte_order(&stream, static_cast<const char*>(sample_), descriptor_.m_ops,
                                     big_endian ? DDSRT_BOSEL_BE : DDSRT_BOSEL_LE);
    return with_header(descriptor_, stream, big_endian);
}

Bytes CycloneSample::key_only_payload() const {
    dds_ostreamBE_t stream;
    dds_ostreamBE_init(&stream, 0, needs_xcdr2() ? 2 : 1);
    dds_stream_write_keyBE(&stream, static_cast<const char*>(sample_), Sertype(descriptor_).get());
    return with_header(descriptor_, stream.x, true);
}

// The last step of Cyclone's own function, which needs a running domain.
Bytes CycloneSample::key_hash() const {
    const Bytes payload = key_only_payload();
    Bytes key(payload.begin() + 4, payload.end() - payload[3]);
    const auto fits = needs_xcdr2() ? DDS_TOPIC_FIXED_KEY_XCDR2 : DDS_TOPIC_FIXED_KEY;
    if ((descriptor_.m_flagset & fits) != 0) {
        key.resize(16);
        return key;
    }
    Bytes hash(16);
    ddsrt_md5_state_t state;
    ddsrt_md5_init(&state);
    ddsrt_md5_append(&state, key.data(), static_cast<unsigned>(key.size()));
    ddsrt_md5_finish(&state, hash.data());
    return hash;
}
