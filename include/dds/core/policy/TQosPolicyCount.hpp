#pragma once

#include <dds/core/policy/QosPolicyCount.hpp>
