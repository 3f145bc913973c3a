#pragma once

// Of Cyclone's C API, Vigil has only the clock.

#ifdef __cplusplus
// Programs get these through Cyclone's own header.
#include <cinttypes>
#include <cstdio>
#include <cstdlib>

extern "C++" {
#include <org/eclipse/cyclonedds/core/time.hpp>
}
#else
#error "Vigil DDS has no C API. Build this file against Cyclone DDS, or port it to <dds/dds.hpp>."
#endif
