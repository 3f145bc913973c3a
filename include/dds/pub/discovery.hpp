#pragma once

#include <dds/pub/DataWriter.hpp>
#include <dds/topic/BuiltinTopic.hpp>
#include <vigil/detail/ignore.hpp>
#include <vigil/detail/lookup.hpp>

namespace dds::pub {

/// Makes `participant` ignore a publication (a writer), for good.
void ignore(const domain::DomainParticipant& participant, const core::InstanceHandle& handle);
VIGIL_DETAIL_IGNORE_RANGE(pub)

/// The handles of the readers that are matched now.
core::InstanceHandleSeq matched_subscriptions(const AnyDataWriter& writer);

template <class T>
core::InstanceHandleSeq matched_subscriptions(const DataWriter<T>& writer) {
    return matched_subscriptions(static_cast<const AnyDataWriter&>(writer));
}

template <class T, class Iterator>
uint32_t matched_subscriptions(const DataWriter<T>& writer, Iterator begin, uint32_t max_size) {
    return vigil::detail::copy_out(matched_subscriptions(writer), begin, max_size);
}

/// Describes a reader for as long as it is matched.
topic::SubscriptionBuiltinTopicData matched_subscription_data(const AnyDataWriter& writer,
                                                              const core::InstanceHandle& reader);

template <class T>
topic::SubscriptionBuiltinTopicData matched_subscription_data(const DataWriter<T>& writer,
                                                              const core::InstanceHandle& reader) {
    return matched_subscription_data(static_cast<const AnyDataWriter&>(writer), reader);
}

} // namespace dds::pub
