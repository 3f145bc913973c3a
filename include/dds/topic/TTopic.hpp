#pragma once

#include <dds/topic/Topic.hpp>
