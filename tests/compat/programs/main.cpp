// Runs cases in a network namespace of their own, or plays a role for a case that is in one.
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <string_view>
#include <sys/stat.h>
#include <unistd.h>

#include "sides.hpp"

namespace {

int play(const std::string& role) {
    struct stat input = {};
    if (fstat(STDIN_FILENO, &input) != 0 || !S_ISSOCK(input.st_mode)) {
        std::cerr << "Only a case can start a role.\n";
        return 2;
    }
    // Failures are printed on standard output, which must not be the line.
    dup2(STDERR_FILENO, STDOUT_FILENO);
    testing::InitGoogleTest();
    try {
        Role::find(role)(Line(STDIN_FILENO));
    } catch (const std::exception& failure) {
        ADD_FAILURE() << "in the role " << role << ": " << failure.what();
    }
    return testing::Test::HasFailure() ? 1 : 0;
}

} // namespace

int main(int argc, char** argv) {
    if (argc == 3 && std::string_view(argv[1]) == "--role")
        return play(argv[2]);

    static char wrapper[] = ISOLATED;
    static char marker[] = "--isolated";
    std::vector<char*> command{wrapper};
    command.insert(command.end(), argv, argv + argc);
    command.insert(command.end(), {marker, nullptr});
    const bool is_isolated = std::string_view(argv[argc - 1]) == marker;

    testing::InitGoogleTest(&argc, argv);
    if (!is_isolated && !GTEST_FLAG_GET(list_tests)) {
        execv(wrapper, command.data());
        std::perror(wrapper);
        return 1;
    }
    for (const char* setting : {"VIGIL_NETWORK", "VIGIL_PEERS", "VIGIL_INTERFACE", "VIGIL_LOG",
                                "VIGIL_DURABLE_DIR", "CYCLONEDDS_URI"})
        unsetenv(setting);
    // Unless it is named, falling back to loopback is worth a warning.
    setenv("VIGIL_INTERFACE", "lo", 1);
    // A process that has ended then shows as a failure, with its reason.
    std::signal(SIGPIPE, SIG_IGN);
    return RUN_ALL_TESTS();
}
