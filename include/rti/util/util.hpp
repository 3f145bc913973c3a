#pragma once

#include <chrono>
#include <thread>

#include <dds/core/Duration.hpp>
#include <rti/core/connext_ways.hpp>

namespace rti::util {

inline void sleep(const dds::core::Duration& duration) {
    std::this_thread::sleep_for(std::chrono::seconds(duration.sec()));
    std::this_thread::sleep_for(std::chrono::nanoseconds(duration.nanosec()));
}

} // namespace rti::util
