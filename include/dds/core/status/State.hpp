#pragma once

#include <bitset>

#include <dds/core/types.hpp>

namespace dds::core::status {

/// Why a reader last rejected a sample.
class SampleRejectedState : public std::bitset<OMG_DDS_STATE_BIT_COUNT> {
public:
    using MaskType = std::bitset<OMG_DDS_STATE_BIT_COUNT>;

    SampleRejectedState() = default;
    SampleRejectedState(const MaskType& bits) : MaskType(bits) {}

    static SampleRejectedState not_rejected() { return {}; }
    static SampleRejectedState rejected_by_instances_limit() { return MaskType(1); }
    static SampleRejectedState rejected_by_samples_limit() { return MaskType(2); }
    static SampleRejectedState rejected_by_samples_per_instance_limit() { return MaskType(4); }
};

/// A set of statuses. Join masks with `|` or `<<`.
class StatusMask : public std::bitset<OMG_DDS_STATUS_COUNT> {
public:
    using MaskType = std::bitset<OMG_DDS_STATUS_COUNT>;

    StatusMask() = default;
    explicit StatusMask(uint32_t bits) : MaskType(bits) {}
    /// Takes back the results of the operators of `std::bitset`.
    template <std::size_t Bits>
    StatusMask(const std::bitset<Bits>& bits) : MaskType(bits) {}

    StatusMask& operator<<(const StatusMask& other) {
        *this |= other;
        return *this;
    }
    StatusMask operator<<(const StatusMask& other) const { return *this | other; }
    StatusMask operator|(const StatusMask& other) const { return StatusMask(*this) << other; }

    static StatusMask all() { return StatusMask(0x7fe7); }
    static StatusMask none() { return {}; }

    static StatusMask inconsistent_topic() { return bit(0); }
    static StatusMask offered_deadline_missed() { return bit(1); }
    static StatusMask requested_deadline_missed() { return bit(2); }
    static StatusMask offered_incompatible_qos() { return bit(5); }
    static StatusMask requested_incompatible_qos() { return bit(6); }
    static StatusMask sample_lost() { return bit(7); }
    static StatusMask sample_rejected() { return bit(8); }
    static StatusMask data_on_readers() { return bit(9); }
    static StatusMask data_available() { return bit(10); }
    static StatusMask liveliness_lost() { return bit(11); }
    static StatusMask liveliness_changed() { return bit(12); }
    static StatusMask publication_matched() { return bit(13); }
    static StatusMask subscription_matched() { return bit(14); }

private:
    static StatusMask bit(unsigned position) { return StatusMask(1U << position); }
};

} // namespace dds::core::status
