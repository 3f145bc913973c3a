// The application's hooks for the log and for threads.
#include <filesystem>
#include <mutex>
#include <sched.h>
#include <set>
#include <sys/resource.h>
#include <unistd.h>

#include <vigil/process.hpp>

#include "node.hpp"

namespace {

using vigil::LogLevel;

/// Makes Cyclone warn.
constexpr const char* outdated_setting = "<Internal><LeaseDuration>9s</LeaseDuration></Internal>";

TEST(Hooks, TheLogGoesToTheHookAloneUntilItIsRemoved) {
    setenv("CYCLONEDDS_URI", outdated_setting, 1);
    const Log standard_error;
    std::mutex mutex;
    std::vector<std::pair<LogLevel, std::string>> lines;
    vigil::set_log_hook([&](LogLevel level, std::string_view message) {
        const std::lock_guard lock(mutex);
        lines.emplace_back(level, message);
        EXPECT_THROW(vigil::set_log_hook(nullptr), dds::core::IllegalOperationError);
    });
    Node().participant.close();
    vigil::set_log_hook(nullptr);
    EXPECT_THAT(lines, testing::Contains(testing::Pair(LogLevel::warning, HasSubstr("loopback"))));
    EXPECT_THAT(lines, testing::Contains(testing::Pair(
                           LogLevel::warning, testing::ContainsRegex("^Cyclone DDS: .*Lease"))));
    EXPECT_THAT(standard_error.lines_with(""), IsEmpty());

    const Node node;
    EXPECT_THAT(standard_error.lines_with("Cyclone DDS"), testing::SizeIs(1));
}

TEST(Hooks, ALineIsNotLostToAHookThatThrows) {
    const Log standard_error;
    vigil::set_log_hook([](LogLevel, std::string_view) { throw std::runtime_error("disk full"); });
    const Node node;
    vigil::set_log_hook(nullptr);
    EXPECT_THAT(standard_error.lines_with("a hook threw: disk full"), testing::SizeIs(1));
    EXPECT_THAT(standard_error.lines_with("only loopback"), testing::SizeIs(1));
}

TEST(Hooks, EveryThreadCanBeGivenItsPriorityAndCores) {
    constexpr int niceness = 19;
    const int core = sched_getcpu();
    std::mutex mutex;
    std::set<std::string> names;
    vigil::set_thread_hook([&](std::string_view name) {
        cpu_set_t cores;
        CPU_ZERO(&cores);
        CPU_SET(core, &cores);
        EXPECT_EQ(sched_setaffinity(0, sizeof cores, &cores), 0);
        EXPECT_EQ(setpriority(PRIO_PROCESS, static_cast<id_t>(gettid()), niceness), 0);
        const std::lock_guard lock(mutex);
        names.emplace(name);
    });
    const auto threads = [] {
        std::set<pid_t> ids;
        for (const auto& task : std::filesystem::directory_iterator("/proc/self/task"))
            ids.insert(std::stoi(task.path().filename()));
        return ids;
    };
    const auto others = threads();
    setenv("VIGIL_PEERS", "localhost", 1);
    Node node;
    dds::sub::NoOpDataReaderListener<Reading> listener;
    auto reader = node.reader(Durability::Transient());
    reader.listener(&listener, dds::core::status::StatusMask::all());

    const std::set<std::string> expected{"dq.builtins",    "dq.user",      "gc",
                                         "recv",           "tev",          "vigil-keeper",
                                         "vigil-listener", "vigil-lookup", "vigil-network",
                                         "vigil-shm",      "vigil-timer"};
    EVENTUALLY(std::lock_guard(mutex), names == expected);
    for (const pid_t thread : threads()) {
        if (others.count(thread))
            continue;
        EVENTUALLY(getpriority(PRIO_PROCESS, static_cast<id_t>(thread)) == niceness);
        cpu_set_t cores;
        ASSERT_EQ(sched_getaffinity(thread, sizeof cores, &cores), 0);
        EXPECT_TRUE(CPU_COUNT(&cores) == 1 && CPU_ISSET(core, &cores));
    }
    reader.close();
    vigil::set_thread_hook(nullptr);
}

} // namespace
