#pragma once

#include <dds/pub/DataWriter.hpp>
#include <vigil/detail/lookup.hpp>

namespace dds::pub {

/// Writes the publisher's writers on the topic that are a `Writer`, and returns how many.
template <class Writer, class Iterator>
uint32_t find(const Publisher& publisher, const std::string& topic_name, Iterator out,
              uint32_t max_size = vigil::detail::no_limit) {
    const auto found = vigil::detail::find_endpoints(publisher, topic_name);
    return vigil::detail::copy_out(vigil::detail::only<Writer>(found), out, max_size);
}

} // namespace dds::pub
