// Timing, and the lines that run.py reads: "row value unit", where lower is always better.
// "row.p99" is the row's 99th percentile, and "row.cpu" the processor time of one step.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <string>
#include <unistd.h>
#include <vector>

using Clock = std::chrono::steady_clock;

/// The other process of the workload, if it has one.
inline pid_t measured_peer = 0;

inline double nanos_since(Clock::time_point start) {
    return std::chrono::duration<double, std::nano>(Clock::now() - start).count();
}

/// Of all its threads. 0 is this process.
inline double processor_nanos_of(pid_t process) {
    clockid_t clock{};
    timespec time{};
    if (clock_getcpuclockid(process, &clock) != 0 || clock_gettime(clock, &time) != 0)
        return 0.0;
    return static_cast<double>(time.tv_sec) * 1e9 + static_cast<double>(time.tv_nsec);
}

/// Of the workload's processes.
inline double processor_nanos() {
    return processor_nanos_of(0) + (measured_peer > 0 ? processor_nanos_of(measured_peer) : 0);
}

inline double resident_bytes() {
    double total = 0, resident = 0;
    std::ifstream("/proc/self/statm") >> total >> resident;
    return resident * static_cast<double>(sysconf(_SC_PAGESIZE));
}

inline void report(const std::string& row, double value, const char* unit) {
    std::printf("%s %.2f %s\n", row.c_str(), value, unit);
    std::fflush(stdout);
}

inline double percentile(std::vector<double> samples, double percent) {
    std::sort(samples.begin(), samples.end());
    return samples[static_cast<size_t>(static_cast<double>(samples.size()) * percent / 100)];
}

/// Reports the median, over nine batches, of the time that `step(i)` takes.
template <class Step>
void report_steps(const std::string& row, int steps, Step step) {
    constexpr int batch_count = 9;
    std::vector<double> batches;
    const double processor = processor_nanos();
    for (int batch = 0; batch < batch_count; ++batch) {
        const auto start = Clock::now();
        for (int i = 0; i < steps; ++i)
            step(i);
        batches.push_back(nanos_since(start) / steps);
    }
    report(row + ".cpu", (processor_nanos() - processor) / batch_count / steps, "ns");
    report(row, percentile(batches, 50), "ns");
}

/// Times each `step(i)` alone, less the time that it is `meant` to take. Yields the shortest.
template <class Step>
double report_latency(const std::string& row, int steps, Step step, Clock::duration meant = {}) {
    std::vector<double> nanos;
    nanos.reserve(static_cast<size_t>(steps));
    const double processor = processor_nanos();
    for (int i = 0; i < steps; ++i) {
        const auto start = Clock::now();
        step(i);
        nanos.push_back(nanos_since(start + meant));
    }
    report(row + ".cpu", (processor_nanos() - processor) / steps, "ns");
    report(row + ".p99", percentile(nanos, 99), "ns");
    report(row, percentile(nanos, 50), "ns");
    return percentile(nanos, 0);
}

/// Reports what `all()` takes for each of its `count` samples.
template <class All>
void report_each(const std::string& row, int count, All all) {
    const double processor = processor_nanos();
    const auto start = Clock::now();
    all();
    const double nanos = nanos_since(start);
    report(row + ".cpu", (processor_nanos() - processor) / count, "ns");
    report(row, nanos / count, "ns");
}
