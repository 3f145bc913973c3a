#pragma once

// All that Vigil has of RTI Connext's extensions.

#include <dds/dds.hpp>
#include <rti/config/Logger.hpp>
#include <rti/util/util.hpp>
