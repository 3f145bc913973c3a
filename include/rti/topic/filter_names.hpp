#pragma once

#include <string>

namespace rti::topic {

/// Vigil's one kind of filter serves as both.
inline std::string sql_filter_name() { return "DDSSQL"; }
inline std::string stringmatch_filter_name() { return "DDSSTRINGMATCH"; }

} // namespace rti::topic
