#pragma once

#include <dds/topic/ContentFilteredTopic.hpp>
#include <vigil/detail/lookup.hpp>

namespace vigil::detail {
Handles find_descriptions(const dds::domain::DomainParticipant& participant,
                          const std::string& name);
} // namespace vigil::detail

namespace dds::topic {

/// The participant's own topic or content-filtered topic of this name, or null if it has none
/// that is a `Description`.
template <class Description>
Description find(const domain::DomainParticipant& participant, const std::string& name) {
    const auto found =
        vigil::detail::only<Description>(vigil::detail::find_descriptions(participant, name));
    return found.empty() ? Description(core::null) : found.front();
}

} // namespace dds::topic
