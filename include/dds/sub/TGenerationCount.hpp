#pragma once

#include <dds/sub/GenerationCount.hpp>
