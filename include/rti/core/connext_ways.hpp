#pragma once

// A program that includes one of RTI's headers expects USER_QOS_PROFILES.xml to apply, and a wait
// to end without an exception.

#include <rti/config/Verbosity.hpp>

namespace vigil::detail {

inline const bool follows_connext = follow_connext();

} // namespace vigil::detail
