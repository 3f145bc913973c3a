#pragma once

#include <dds/topic/AnyTopic.hpp>
