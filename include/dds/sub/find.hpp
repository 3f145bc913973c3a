#pragma once

#include <dds/sub/DataReader.hpp>
#include <vigil/detail/lookup.hpp>

namespace vigil::detail {
Handles find_readers(const dds::sub::Subscriber& subscriber,
                     const dds::sub::status::DataState& state);
} // namespace vigil::detail

namespace dds::sub {

/// The subscriber whose readers tell of the domain's entities. They read the topics
/// "DCPSParticipant", "DCPSTopic", "DCPSPublication" and "DCPSSubscription".
Subscriber builtin_subscriber(const domain::DomainParticipant& participant);

/// Writes the subscriber's readers on the topic that are a `Reader`, and returns how many.
template <class Reader, class Iterator>
uint32_t find(const Subscriber& subscriber, const std::string& topic_name, Iterator out,
              uint32_t max_size = vigil::detail::no_limit) {
    const auto found = vigil::detail::find_endpoints(subscriber, topic_name);
    return vigil::detail::copy_out(vigil::detail::only<Reader>(found), out, max_size);
}

template <class Reader, class T = void, class Iterator>
uint32_t find(const Subscriber& subscriber, const topic::TopicDescription& description,
              Iterator out, uint32_t max_size = vigil::detail::no_limit) {
    return sub::find<Reader>(subscriber, description.name(), out, max_size);
}

/// The same for the readers that hold samples in `state`. Under ordered access at group scope a
/// reader appears once for each such sample, in the order in which to take them.
template <class Reader = AnyDataReader, class Iterator>
uint32_t find(const Subscriber& subscriber, const status::DataState& state, Iterator out,
              uint32_t max_size = vigil::detail::no_limit) {
    const auto found = vigil::detail::find_readers(subscriber, state);
    return vigil::detail::copy_out(vigil::detail::only<Reader>(found), out, max_size);
}

} // namespace dds::sub
