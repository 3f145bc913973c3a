#pragma once

#include <sys/types.h>

#include <gtest/gtest.h>

#include "node.hpp"

namespace safety {

/// The size of a search: `quick`, unless the environment variable `name` gives another.
long setting(const char* name, long quick);

/// Ends the process if it hangs: after 100 seconds, or `VIGIL_WATCHDOG`.
void start_watchdog();

/// Runs `body` in a forked child under a watchdog of its own, and then calls `exit`.
pid_t start_child(const std::function<void()>& body);
/// Whether the child exits with this code.
testing::AssertionResult exits_with(int code, pid_t child);
/// Replaces this process with one that runs the present test alone, under `wrapper` if there is
/// one.
[[noreturn]] void restart_test(std::vector<std::string> wrapper = {});

/// Tests that run side by side must not hear the ones that make traffic.
enum class Lane { quiet, growth, stress };

/// A participant on loopback, in a domain that depends on `test`. It changes the environment, so
/// it is for children.
DomainParticipant local_participant(pid_t test, Lane lane = Lane::quiet);

bool is_sanitized();

struct Footprint {
    long heap_bytes;
    long threads;
    long descriptors;
};
Footprint footprint();

} // namespace safety
