// Moves the tests into a network namespace of their own, however they were started.
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <unistd.h>
#include <vector>

#include <gtest/gtest.h>

int main(int argc, char** argv) {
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
    for (const char* setting :
         {"VIGIL_NETWORK", "VIGIL_SHM", "VIGIL_PEERS", "VIGIL_INTERFACE", "VIGIL_LOG",
          "VIGIL_DURABLE_DIR", "VIGIL_SECURITY_DIR", "CYCLONEDDS_URI",
          "FASTRTPS_DEFAULT_PROFILES_FILE", "ROS_DISCOVERY_SERVER"})
        unsetenv(setting);
    // A peer that has ended then shows as a failure, with its reason.
    std::signal(SIGPIPE, SIG_IGN);
    return RUN_ALL_TESTS();
}
