// Starting a domain when the process is about to run out of file descriptors.

#include <sys/resource.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <map>

#include "support.hpp"

#if VIGIL_WITH_NETWORK

namespace safety {
namespace {

using Settings = std::map<std::string, std::string>;

/// Lowers the limit on descriptors while it lives.
class Limit {
public:
    explicit Limit(rlim_t most) {
        require(getrlimit(RLIMIT_NOFILE, &original_) == 0, "the limit is known");
        const rlimit lowered{most, original_.rlim_max};
        require(setrlimit(RLIMIT_NOFILE, &lowered) == 0, "the limit is lowered");
    }
    Limit(const Limit&) = delete;
    Limit& operator=(const Limit&) = delete;
    ~Limit() { setrlimit(RLIMIT_NOFILE, &original_); }

private:
    rlimit original_{};
};

/// Whether a participant can be made, and closed again, under that limit.
bool starts_with_at_most(rlim_t descriptors, uint32_t domain) {
    const Limit limit(descriptors);
    try {
        const DomainParticipant participant(domain);
        // Lets the domain's threads meet the limit too.
        std::this_thread::sleep_for(20ms);
        return true;
    } catch (const dds::core::Exception& error) {
        const bool names_cause = std::strstr(error.what(), std::strerror(EMFILE)) != nullptr;
        require(names_cause, ("this names the cause: " + std::string(error.what())).c_str());
        return false;
    }
}

/// Raises the limit one by one, so that each descriptor in turn is the one that cannot be had.
void expect_clean_failures(const Settings& settings) {
    const auto domain = static_cast<uint32_t>(47 + getpid() % 13);
    EXPECT_TRUE(exits_with(
        0, start_child([&] {
            for (const char* name : {"VIGIL_INTERFACE", "VIGIL_PEERS", "CYCLONEDDS_URI"}) {
                unsetenv(name);
            }
            for (const auto& [name, value] : settings) {
                setenv(name.c_str(), value.c_str(), 1);
            }
            const Footprint before = footprint();
            int failures = 0;
            // The first successes leave nothing for the threads, or for closing.
            for (rlim_t most = 3, successes = 0; successes < 3; ++most) {
                require(most < 100, "a participant starts in the end");
                starts_with_at_most(most, domain) ? ++successes : ++failures;
                await("no descriptor is left open",
                      [&] { return footprint().descriptors == before.descriptors; });
                // A sanitizer starts a thread of its own.
                await("no thread is left",
                      [&] { return is_sanitized() || footprint().threads == before.threads; });
            }
            require(failures > 0, "the limit was met");
        })));
}

Settings local(const std::string& cyclone_uri = "") {
    return {{"VIGIL_NETWORK", "local"}, {"CYCLONEDDS_URI", cyclone_uri}};
}

/// As for a LAN, but on the loopback interface.
Settings lan(const std::string& cyclone_uri, const std::string& peers = "") {
    return {{"VIGIL_NETWORK", "lan"},
            {"VIGIL_INTERFACE", "127.0.0.1"},
            {"VIGIL_PEERS", peers},
            {"CYCLONEDDS_URI", cyclone_uri}};
}

const char* const multicast = "<General><AllowMulticast>true</></>";
const char* const no_multicast = "<General><AllowMulticast>false</></>";

TEST(Descriptors, RunOutLocally) { expect_clean_failures(local()); }

TEST(Descriptors, RunOutWithMulticast) { expect_clean_failures(lan(multicast)); }

TEST(Descriptors, RunOutWithoutMulticast) { expect_clean_failures(lan(no_multicast)); }

TEST(Descriptors, RunOutWhileResolvingAPeer) {
    expect_clean_failures(lan(no_multicast, "localhost"));
}

TEST(Descriptors, RunOutWithSeveralReceivingThreads) {
    expect_clean_failures(
        lan(std::string(multicast) + ",<Internal><MultipleReceiveThreads>true</></>"));
}

TEST(Descriptors, RunOutWithAMonitorPort) {
    expect_clean_failures(lan(std::string(no_multicast) + ",<Internal><MonitorPort>0</></>"));
}

TEST(Descriptors, RunOutWithConfigurationTraceAndCaptureFiles) {
    const std::string path = testing::TempDir() + "vigil-cyclone-" + std::to_string(getpid());
    std::ofstream(path) << "<CycloneDDS><Domain Id='any'><Tracing><Category>config</Category>"
                           "<OutputFile>/dev/null</OutputFile>"
                           "<PacketCaptureFile>/dev/null</PacketCaptureFile>"
                           "</Tracing></Domain></CycloneDDS>";
    expect_clean_failures(local(path));
    unlink(path.c_str());
}

} // namespace
} // namespace safety

#endif
