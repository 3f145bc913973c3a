#pragma once

#include <dds/core/InstanceHandle.hpp>
