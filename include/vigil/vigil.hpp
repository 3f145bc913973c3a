#pragma once

// The standard API, and what Vigil adds to it.

#include <dds/dds.hpp>
#include <vigil/dynamic.hpp>
#include <vigil/event_loop.hpp>
#include <vigil/explain.hpp>
#include <vigil/in_place.hpp>
#include <vigil/process.hpp>
#include <vigil/ros2.hpp>
#include <vigil/test_domain.hpp>
