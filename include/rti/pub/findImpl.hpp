#pragma once

#include <dds/pub/Publisher.hpp>
#include <vigil/detail/lookup.hpp>

namespace rti::pub {

/// Writes the participant's publishers, and returns how many.
template <class Iterator>
uint32_t find_publishers(const dds::domain::DomainParticipant& participant, Iterator out,
                         uint32_t max_size = vigil::detail::no_limit) {
    const auto found = vigil::detail::find_children(participant);
    return vigil::detail::copy_out(vigil::detail::only<dds::pub::Publisher>(found), out, max_size);
}

} // namespace rti::pub
