#pragma once

// How Vigil lives in the application's process.

#include <functional>
#include <string_view>

namespace vigil {

enum class LogLevel { error = 1, warning, info, debug };

/// Sends the log, Cyclone's lines included, to `hook` in place of standard error. Null ends that.
///
/// `VIGIL_LOG` still filters the lines. The hook is called on any thread, by several at once, and
/// with locks held: it must not call Vigil, and should not block. If it throws, or once the process
/// exits, the line goes to standard error. This returns once no call of the former hook is running.
void set_log_hook(std::function<void(LogLevel level, std::string_view message)> hook);

/// Has each thread that Vigil or Cyclone starts from now on call `hook` before it does any work.
///
/// There it can set its own priority and cores. The hook must not call Vigil. What it throws goes
/// to standard error, and the thread goes on. Null ends the calls.
void set_thread_hook(std::function<void(std::string_view name)> hook);

} // namespace vigil
