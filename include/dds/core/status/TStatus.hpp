#pragma once

#include <dds/core/status/Status.hpp>
