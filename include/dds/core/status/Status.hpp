#pragma once

#include <dds/core/status/State.hpp>
#include <vigil/detail/status_fields.hpp>

/// Each `*_change` is the signed difference since the status was last read or passed to a
/// listener. Counts stop at the largest `int32_t`.
namespace dds::core::status {

/// Another participant has a topic of this name with another type.
class InconsistentTopicStatus : public vigil::detail::CountedStatus<InconsistentTopicStatus> {
public:
    using CountedStatus::CountedStatus;
};

/// Samples will never reach the reader's cache.
class SampleLostStatus : public vigil::detail::CountedStatus<SampleLostStatus> {
public:
    using CountedStatus::CountedStatus;
};

/// The reader had no room for a sample.
class SampleRejectedStatus : public vigil::detail::InstanceStatus<SampleRejectedStatus> {
public:
    using InstanceStatus::InstanceStatus;

    SampleRejectedState last_reason() const {
        return SampleRejectedState::MaskType(fields().last_cause);
    }
};

/// The writer let its lease run out.
class LivelinessLostStatus : public vigil::detail::CountedStatus<LivelinessLostStatus> {
public:
    using CountedStatus::CountedStatus;
};

/// A matched writer came, went, was lost or revived.
class LivelinessChangedStatus : public vigil::detail::StatusBase<LivelinessChangedStatus> {
public:
    using StatusBase::StatusBase;

    int32_t alive_count() const { return fields().first.value; }
    int32_t alive_count_change() const { return fields().first.change; }
    int32_t not_alive_count() const { return fields().second.value; }
    int32_t not_alive_count_change() const { return fields().second.change; }
    InstanceHandle last_publication_handle() const { return fields().last_handle; }
};

/// The writer did not write an instance within its deadline.
class OfferedDeadlineMissedStatus
    : public vigil::detail::InstanceStatus<OfferedDeadlineMissedStatus> {
public:
    using InstanceStatus::InstanceStatus;
};

/// The reader got no sample of an instance within its deadline.
class RequestedDeadlineMissedStatus
    : public vigil::detail::InstanceStatus<RequestedDeadlineMissedStatus> {
public:
    using InstanceStatus::InstanceStatus;
};

/// A reader asks for more than the writer offers.
class OfferedIncompatibleQosStatus
    : public vigil::detail::IncompatibleStatus<OfferedIncompatibleQosStatus> {
public:
    using IncompatibleStatus::IncompatibleStatus;
};

/// A writer offers less than the reader asks for.
class RequestedIncompatibleQosStatus
    : public vigil::detail::IncompatibleStatus<RequestedIncompatibleQosStatus> {
public:
    using IncompatibleStatus::IncompatibleStatus;
};

/// The writer gained or lost a reader.
class PublicationMatchedStatus : public vigil::detail::MatchedStatus<PublicationMatchedStatus> {
public:
    using MatchedStatus::MatchedStatus;

    InstanceHandle last_subscription_handle() const { return fields().last_handle; }
};

/// The reader gained or lost a writer.
class SubscriptionMatchedStatus : public vigil::detail::MatchedStatus<SubscriptionMatchedStatus> {
public:
    using MatchedStatus::MatchedStatus;

    InstanceHandle last_publication_handle() const { return fields().last_handle; }
};

/// The reader has news. The two read statuses have no fields.
class DataAvailableStatus {};

/// One of the subscriber's readers has news.
class DataOnReadersStatus {};

/// The mask of a status class.
template <class Status>
StatusMask get_status() = delete;

#define VIGIL_DETAIL_STATUS_MASK(Status, mask)                                                     \
    template <>                                                                                    \
    inline StatusMask get_status<Status>() {                                                       \
        return StatusMask::mask();                                                                 \
    }

VIGIL_DETAIL_STATUS_MASK(InconsistentTopicStatus, inconsistent_topic)
VIGIL_DETAIL_STATUS_MASK(OfferedDeadlineMissedStatus, offered_deadline_missed)
VIGIL_DETAIL_STATUS_MASK(RequestedDeadlineMissedStatus, requested_deadline_missed)
VIGIL_DETAIL_STATUS_MASK(OfferedIncompatibleQosStatus, offered_incompatible_qos)
VIGIL_DETAIL_STATUS_MASK(RequestedIncompatibleQosStatus, requested_incompatible_qos)
VIGIL_DETAIL_STATUS_MASK(SampleLostStatus, sample_lost)
VIGIL_DETAIL_STATUS_MASK(SampleRejectedStatus, sample_rejected)
VIGIL_DETAIL_STATUS_MASK(DataOnReadersStatus, data_on_readers)
VIGIL_DETAIL_STATUS_MASK(DataAvailableStatus, data_available)
VIGIL_DETAIL_STATUS_MASK(LivelinessLostStatus, liveliness_lost)
VIGIL_DETAIL_STATUS_MASK(LivelinessChangedStatus, liveliness_changed)
VIGIL_DETAIL_STATUS_MASK(PublicationMatchedStatus, publication_matched)
VIGIL_DETAIL_STATUS_MASK(SubscriptionMatchedStatus, subscription_matched)

#undef VIGIL_DETAIL_STATUS_MASK

} // namespace dds::core::status
