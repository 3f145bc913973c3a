#pragma once

#include <dds/core/cond/StatusCondition.hpp>
