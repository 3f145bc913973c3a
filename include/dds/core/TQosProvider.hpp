#pragma once

#include <dds/core/QosProvider.hpp>
