#pragma once

#include <dds/core/policy/CorePolicy.hpp>
