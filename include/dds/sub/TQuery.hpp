#pragma once

#include <dds/sub/Query.hpp>
