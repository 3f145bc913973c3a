// Two controllers command one pump, and a monitor prints each status as it changes. Exclusive
// ownership passes to the backup when the primary fails.
//
// The three are separate processes, and the primary is killed: the monitor knows at once, and no
// lease is set. In a build without the network they are threads, and the primary falls silent until
// its lease expires.

#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <future>
#include <system_error>
#include <thread>

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <dds/dds.hpp>

#include "Plant.hpp"

namespace {

using namespace std::chrono_literals;
using dds::core::Duration;
using plant::Command;
using Reader = dds::sub::DataReader<Command>;
namespace policy = dds::core::policy;
namespace status = dds::core::status;

const auto started = std::chrono::steady_clock::now();

// The process id keeps two runs of the demo apart.
const std::string topic_name = "failover_" + std::to_string(getpid());

void say(const std::string& text) {
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - started;
    std::printf("%6.4f s  %s\n", elapsed.count(), text.c_str());
    std::fflush(stdout);
}

#ifdef FAILOVER_ACROSS_PROCESSES
const policy::Liveliness liveliness;
#else
const auto liveliness = policy::Liveliness::ManualByTopic(Duration(1));
#endif

dds::topic::Topic<Command> join() {
    dds::domain::DomainParticipant participant(0);
    return {participant, topic_name,
            participant.default_topic_qos()
                << policy::Reliability::Reliable() << policy::Ownership::Exclusive() << liveliness};
}

/// Writes a hundred commands a second, for as long as `healthy` holds.
dds::pub::DataWriter<Command> control(const std::string& name, int32_t strength,
                                      const std::atomic<bool>& healthy) {
    const auto topic = join();
    dds::pub::DataWriter<Command> writer(dds::pub::Publisher(topic.domain_participant()), topic,
                                         dds::pub::qos::DataWriterQos(topic.qos())
                                             << policy::OwnershipStrength(strength));
    for (int32_t step = 0; healthy; ++step) {
        writer.write(Command(1, name, step));
        std::this_thread::sleep_for(10ms);
    }
    return writer;
}

#ifdef FAILOVER_ACROSS_PROCESSES

class Controller {
public:
    Controller(const std::string& name, int32_t strength) : pid_(fork()) {
        if (pid_ < 0) {
            throw std::system_error(errno, std::generic_category(), "cannot start the " + name);
        }
        if (pid_ == 0) {
            prctl(PR_SET_PDEATHSIG, SIGKILL);
            control(name, strength, true);
            std::_Exit(EXIT_SUCCESS);
        }
        say("the " + name + " runs as process " + std::to_string(pid_));
    }

    ~Controller() {
        kill(pid_, SIGKILL);
        waitpid(pid_, nullptr, 0);
    }

    void fail() const {
        say("kill -9 " + std::to_string(pid_));
        kill(pid_, SIGKILL);
    }

private:
    pid_t pid_;
};

#else

class Controller {
public:
    // The future keeps the writer open after its thread has stopped writing.
    Controller(const std::string& name, int32_t strength)
        : name_(name),
          writer_(std::async(std::launch::async, control, name, strength, std::cref(healthy_))) {}

    ~Controller() { healthy_ = false; }

    void fail() {
        say("the " + name_ + " falls silent");
        healthy_ = false;
    }

private:
    std::string name_;
    std::atomic<bool> healthy_{true};
    std::future<dds::pub::DataWriter<Command>> writer_;
};

#endif

class StatusPrinter : public dds::sub::NoOpDataReaderListener<Command> {
public:
    std::atomic<int32_t> alive{0};

private:
    void on_subscription_matched(Reader&, const status::SubscriptionMatchedStatus& now) override {
        say("SUBSCRIPTION_MATCHED: writers " + std::to_string(now.current_count()));
    }

    void on_liveliness_changed(Reader&, const status::LivelinessChangedStatus& now) override {
        say("LIVELINESS_CHANGED: alive " + std::to_string(now.alive_count()) + ", lost " +
            std::to_string(now.not_alive_count()));
        alive = now.alive_count();
    }
};

class Monitor {
public:
    explicit Monitor(const dds::topic::Topic<Command>& topic)
        : reader_(dds::sub::Subscriber(topic.domain_participant()), topic, topic.qos(), &printer_,
                  status::StatusMask::subscription_matched() |
                      status::StatusMask::liveliness_changed()) {
        waitset_ += dds::sub::cond::ReadCondition(reader_, dds::sub::status::DataState::any());
    }

    /// Returns after fifty commands from `controller` while so many writers are alive.
    void follow(const std::string& controller, int32_t alive) {
        for (int commands = 0; commands < 50;) {
            waitset_.wait(Duration(20));
            for (const auto& sample : reader_.take()) {
                if (!sample.info().valid()) {
                    say("DATA_AVAILABLE: the pump has no live writer");
                    continue;
                }
                if (sample.data().controller() != in_charge_) {
                    in_charge_ = sample.data().controller();
                    say("DATA_AVAILABLE: the " + in_charge_ + " is in charge");
                }
                commands += in_charge_ == controller && printer_.alive == alive ? 1 : 0;
            }
        }
    }

private:
    StatusPrinter printer_;
    Reader reader_;
    dds::core::cond::WaitSet waitset_;
    std::string in_charge_;
};

} // namespace

int main() try {
    // The demo stays on this machine, whatever the environment says.
    setenv("VIGIL_NETWORK", "local", 1);
    for (const char* setting : {"VIGIL_SHM", "VIGIL_PEERS", "VIGIL_INTERFACE", "CYCLONEDDS_URI"}) {
        unsetenv(setting);
    }

    Controller primary("primary", 2);
    Controller backup("backup", 1);
    Monitor monitor(join());

    monitor.follow("primary", 2);
    primary.fail();
    monitor.follow("backup", 1);
    say("Done: the backup took over.");
} catch (const std::exception& error) {
    std::fprintf(stderr, "failover: %s\n", error.what());
    return EXIT_FAILURE;
}
