#pragma once

#include <dds/pub/SuspendedPublication.hpp>
