#pragma once

#include <dds/topic/BuiltinTopicKey.hpp>
