#pragma once

#include <dds/sub/Subscriber.hpp>
#include <vigil/detail/lookup.hpp>

namespace rti::sub {

/// Writes the participant's subscribers, and returns how many.
template <class Iterator>
uint32_t find_subscribers(const dds::domain::DomainParticipant& participant, Iterator out,
                          uint32_t max_size = vigil::detail::no_limit) {
    const auto found = vigil::detail::find_children(participant);
    return vigil::detail::copy_out(vigil::detail::only<dds::sub::Subscriber>(found), out, max_size);
}

} // namespace rti::sub
