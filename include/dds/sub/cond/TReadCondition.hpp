#pragma once

#include <dds/sub/cond/ReadCondition.hpp>
