#pragma once

#include <dds/sub/SampleInfo.hpp>
