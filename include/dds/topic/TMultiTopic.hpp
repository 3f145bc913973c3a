#pragma once

#include <dds/topic/MultiTopic.hpp>
