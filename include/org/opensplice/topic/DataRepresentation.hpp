#pragma once

#include <cstdint>

namespace org::opensplice::topic {

using DataRepresentationId_t = int16_t;

inline constexpr DataRepresentationId_t XCDR_REPRESENTATION = 0;

} // namespace org::opensplice::topic
