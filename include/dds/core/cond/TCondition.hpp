#pragma once

#include <dds/core/cond/Condition.hpp>
