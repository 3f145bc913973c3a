#include "support.hpp"

#include <malloc.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <filesystem>

// Null unless a sanitizer has replaced the allocator.
extern "C" [[gnu::weak]] std::size_t __sanitizer_get_current_allocated_bytes();

namespace safety {

long setting(const char* name, long quick) {
    const char* text = std::getenv(name);
    return text == nullptr ? quick : std::stol(text);
}

void start_watchdog() { alarm(static_cast<unsigned>(setting("VIGIL_WATCHDOG", 100))); }

pid_t start_child(const std::function<void()>& body) {
    std::fflush(nullptr);
    const pid_t child = fork();
    require(child >= 0, "fork succeeds");
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        start_watchdog();
        // An exception must not carry the child on into the parent's tests.
        [&]() noexcept { body(); }();
        std::exit(0);
    }
    return child;
}

testing::AssertionResult exits_with(int code, pid_t child) {
    int status = 0;
    require(waitpid(child, &status, 0) == child, "waitpid succeeds");
    if (WIFSIGNALED(status)) {
        return testing::AssertionFailure() << "the child ended by: " << strsignal(WTERMSIG(status));
    }
    return testing::AssertionResult(WEXITSTATUS(status) == code)
           << "the child exited with " << WEXITSTATUS(status);
}

void restart_test(std::vector<std::string> wrapper) {
    const auto* test = testing::UnitTest::GetInstance()->current_test_info();
    auto command = std::move(wrapper);
    command.insert(command.end(),
                   {std::filesystem::read_symlink("/proc/self/exe"), "--gtest_brief=1",
                    std::string("--gtest_filter=") + test->test_suite_name() + "." + test->name()});
    std::vector<char*> arguments(command.size() + 1);
    for (size_t i = 0; i < command.size(); ++i) {
        arguments[i] = command[i].data();
    }
    execv(arguments[0], arguments.data());
    std::perror(arguments[0]);
    std::abort();
}

DomainParticipant local_participant(pid_t test, Lane lane) {
    static const bool confined = setenv("VIGIL_NETWORK", "local", 1) == 0;
    require(confined, "traffic stays on loopback");
    // The ports of higher domains are among those that Linux hands out at random.
    return DomainParticipant(static_cast<uint32_t>(60 + 13 * static_cast<int>(lane) + test % 13));
}

bool is_sanitized() { return &__sanitizer_get_current_allocated_bytes != nullptr; }

Footprint footprint() {
    const auto entries = [](const char* folder) {
        return std::distance(std::filesystem::directory_iterator(folder), {});
    };
    const auto heap = mallinfo2();
    const auto bytes =
        is_sanitized() ? __sanitizer_get_current_allocated_bytes() : heap.uordblks + heap.hblkhd;
    return {static_cast<long>(bytes), entries("/proc/self/task"), entries("/proc/self/fd")};
}

namespace {

class Watchdog final : public testing::EmptyTestEventListener {
    void OnTestStart(const testing::TestInfo& /*test*/) override { start_watchdog(); }
};

[[maybe_unused]] const bool watching = [] {
    testing::UnitTest::GetInstance()->listeners().Append(new Watchdog);
    return true;
}();

} // namespace
} // namespace safety
