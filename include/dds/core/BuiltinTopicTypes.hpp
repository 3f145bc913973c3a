#pragma once

#include <vigil/detail/ready_made_types.hpp>

// Topic types that need no IDL. On the wire they are DDS-XTypes' built-in types.

namespace dds::core {

/// `DDS::String`: one string, `data()`, with no key.
using StringTopicType = vigil::detail::KeylessData<std::string>;

/// `DDS::Bytes`: one sequence of bytes, `data()`, with no key.
using BytesTopicType = vigil::detail::KeylessData<ByteSeq>;

/// `DDS::KeyedString`: a string `key()` and a string `value()`.
using KeyedStringTopicType = vigil::detail::KeyedData<std::string>;

/// `DDS::KeyedBytes`: a string `key()` and a sequence of bytes, `value()`.
using KeyedBytesTopicType = vigil::detail::KeyedData<ByteSeq>;

} // namespace dds::core
