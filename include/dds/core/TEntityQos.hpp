#pragma once

#include <vigil/detail/policy_set.hpp>
