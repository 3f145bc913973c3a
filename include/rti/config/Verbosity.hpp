#pragma once

// RTI's <dds/core/ddscore.hpp> declares these, so ours does.

#include <atomic>

namespace rti::config {

class Verbosity {
public:
    enum inner_enum { SILENT, EXCEPTION, WARNING, STATUS_LOCAL, STATUS_REMOTE, STATUS_ALL };
    using type = inner_enum;

    constexpr Verbosity(inner_enum value = EXCEPTION) : value_(value) {}

    constexpr operator inner_enum() const { return value_; }
    constexpr inner_enum underlying() const { return value_; }

private:
    inner_enum value_;
};

/// Sets how much Vigil logs, unless `VIGIL_LOG` does.
class Logger {
public:
    static Logger& instance();

    Verbosity verbosity() const;
    void verbosity(Verbosity verbosity);

private:
    Logger() = default;

    /// Vigil has one level for this and STATUS_LOCAL.
    std::atomic<bool> wants_remote_{false};
};

} // namespace rti::config

namespace vigil::detail {

bool follow_connext() noexcept;

} // namespace vigil::detail
