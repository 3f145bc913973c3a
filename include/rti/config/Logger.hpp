#pragma once

#include <rti/config/Verbosity.hpp>
#include <rti/core/connext_ways.hpp>
