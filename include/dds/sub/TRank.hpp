#pragma once

#include <dds/sub/Rank.hpp>
