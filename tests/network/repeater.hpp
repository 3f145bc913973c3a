// Work that goes on beside a test's script.
#pragma once

#include <atomic>

#include "process.hpp"

/// Repeats an action on a thread, with pauses, until it is destroyed or patience runs out.
class Repeater {
public:
    Repeater(Clock::duration pause, const std::function<void()>& action)
        : thread_([this, pause, action] {
              expect_no_exception("in a repeated action", [&] {
                  for (const auto end = Clock::now() + patience; !stopped_ && Clock::now() < end;) {
                      action();
                      std::this_thread::sleep_for(pause);
                  }
              });
          }) {}
    ~Repeater() {
        stopped_ = true;
        thread_.join();
    }

private:
    std::atomic<bool> stopped_{false};
    std::thread thread_;
};
