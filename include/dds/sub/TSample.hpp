#pragma once

#include <dds/sub/Sample.hpp>
