#pragma once

#include <dds/core/BuiltinTopicTypes.hpp>
