#pragma once

// MultiTopic is an optional part of the standard that Vigil leaves out: OMG_DDS_MULTI_TOPIC_SUPPORT
// is not defined, and code that names the class does not compile.
#include <dds/topic/TopicDescription.hpp>
