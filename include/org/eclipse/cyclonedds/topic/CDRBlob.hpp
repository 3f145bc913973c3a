#pragma once

#include <array>

#include <dds/topic/TopicTraits.hpp>

namespace org::eclipse::cyclonedds::topic {

enum class BlobKind { Empty, KeyOnly, Data };

/// A serialized sample or key: its encapsulation header, and the bytes after that.
class CDRBlob {
public:
    using Encoding = std::array<char, 4>;

    CDRBlob() = default;
    explicit CDRBlob(const Encoding& encoding, BlobKind kind, std::vector<uint8_t> payload)
        : encoding_(encoding), kind_(kind), payload_(std::move(payload)) {}

    const Encoding& encoding() const { return encoding_; }
    Encoding& encoding() { return encoding_; }
    void encoding(const Encoding& encoding) { encoding_ = encoding; }
    BlobKind kind() const { return kind_; }
    BlobKind& kind() { return kind_; }
    void kind(BlobKind kind) { kind_ = kind; }
    const std::vector<uint8_t>& payload() const { return payload_; }
    std::vector<uint8_t>& payload() { return payload_; }
    void payload(std::vector<uint8_t> payload) { payload_ = std::move(payload); }

private:
    Encoding encoding_{};
    BlobKind kind_ = BlobKind::Empty;
    std::vector<uint8_t> payload_;
};

} // namespace org::eclipse::cyclonedds::topic

namespace dds::core {
class Time;
} // namespace dds::core

namespace vigil::detail {

using Blob = org::eclipse::cyclonedds::topic::CDRBlob;

/// Without data, it holds only the key.
Blob blob_of(const dds::core::Entity& reader, Payload payload, bool has_data);
/// A whole sample, with defaults around the key if the blob has no more.
dds::core::ByteSeq sample_of(const dds::core::Entity& writer, const Blob& blob);
void write_blob(const dds::core::Entity& writer, const Blob& blob,
                const dds::core::Time& timestamp);

} // namespace vigil::detail
