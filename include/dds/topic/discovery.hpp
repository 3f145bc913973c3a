#pragma once

#include <dds/topic/Topic.hpp>
#include <vigil/detail/ignore.hpp>
#include <vigil/detail/lookup.hpp>

namespace vigil::detail {

Adopted discover_topic(const dds::domain::DomainParticipant& participant, const std::string& name,
                       const dds::core::Duration& timeout, Demand demand);
Handles discover_topics(const dds::domain::DomainParticipant& participant, Demand demand,
                        uint32_t limit);

} // namespace vigil::detail

namespace dds::topic {

/// Waits until anybody in the domain has a topic of this name, and gives the participant one like
/// it. Returns null on expiry.
template <class TopicClass>
TopicClass discover(const domain::DomainParticipant& participant, const std::string& name,
                    const core::Duration& timeout = core::Duration::infinite()) {
    return TopicClass(vigil::detail::discover_topic(participant, name, timeout,
                                                    vigil::detail::ShapeOf<TopicClass>::demand()));
}

/// The same for up to `max_size` of the topics that are known now. Returns how many.
template <class TopicClass, class Iterator,
          class = std::enable_if_t<!std::is_convertible_v<Iterator, std::string>>>
uint32_t discover(const domain::DomainParticipant& participant, Iterator begin, uint32_t max_size) {
    const auto found = vigil::detail::discover_topics(
        participant, vigil::detail::ShapeOf<TopicClass>::demand(), max_size);
    return vigil::detail::copy_out(vigil::detail::only<TopicClass>(found), begin);
}

template <class TopicClass, class Inserter>
uint32_t discover_all(const domain::DomainParticipant& participant, Inserter out) {
    return discover<TopicClass>(participant, out, vigil::detail::no_limit);
}

/// Makes `participant` ignore a topic that it found in the built-in topics, for good.
void ignore(const domain::DomainParticipant& participant, const core::InstanceHandle& handle);
VIGIL_DETAIL_IGNORE_RANGE(topic)

} // namespace dds::topic
