#pragma once

#include <dds/topic/ContentFilteredTopic.hpp>
