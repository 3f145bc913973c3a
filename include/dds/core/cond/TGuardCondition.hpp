#pragma once

#include <dds/core/cond/GuardCondition.hpp>
