#pragma once

#include <dds/sub/SampleRef.hpp>
