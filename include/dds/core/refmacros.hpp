#pragma once

#include <dds/core/ref_traits.hpp>
