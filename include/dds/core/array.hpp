#pragma once

#include <array>

namespace dds::core {

using std::array;

} // namespace dds::core
