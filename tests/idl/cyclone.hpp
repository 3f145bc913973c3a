#pragma once

// Cyclone DDS's own serializer, used without a participant and so without a network.

#include <optional>

#include "subjects.hpp"

class CycloneSample {
public:
    /// Throws if Cyclone refuses the payload, which must be in the host's byte order.
    CycloneSample(const dds_topic_descriptor& descriptor, const Bytes& payload);
    CycloneSample(const CycloneSample&) = delete;
    CycloneSample& operator=(const CycloneSample&) = delete;
    ~CycloneSample();

    /// The encoding that Cyclone chooses for the type.
    bool needs_xcdr2() const;
    Bytes payload(bool xcdr2, bool big_endian) const;
    Bytes key_only_payload() const;
    Bytes key_hash() const;

private:
    const dds_topic_descriptor& descriptor_;
    void* sample_;
};
