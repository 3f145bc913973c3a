#pragma once

#include <dds/core/cond/WaitSet.hpp>
