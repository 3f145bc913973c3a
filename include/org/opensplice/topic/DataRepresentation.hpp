#pragma once

#include <cstdint>

namespace org::opensplice::topic {

using DataRepresentationId_t = int16_t;

/// Every type has this one. The others are for programs to compare with.
inline constexpr DataRepresentationId_t XCDR_REPRESENTATION = 0;
inline constexpr DataRepresentationId_t XML_REPRESENTATION = 1;
inline constexpr DataRepresentationId_t OSPL_REPRESENTATION = 0x400;
inline constexpr DataRepresentationId_t GPB_REPRESENTATION = 0x401;
inline constexpr DataRepresentationId_t INVALID_REPRESENTATION = 0x7fff;

} // namespace org::opensplice::topic
