#pragma once

#include <dds/core/ddscore.hpp>
