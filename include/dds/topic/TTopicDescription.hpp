#pragma once

#include <dds/topic/TopicDescription.hpp>
