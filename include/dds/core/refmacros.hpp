#pragma once

#include <dds/core/Reference.hpp>
