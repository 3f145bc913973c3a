#pragma once

#include <dds/sub/cond/QueryCondition.hpp>
