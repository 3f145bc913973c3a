#pragma once

#include <dds/topic/Filter.hpp>
