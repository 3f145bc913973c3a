#pragma once

#include <dds/topic/BuiltinTopic.hpp>
