// Signals, stops and steps of the wall clock.

#include <dlfcn.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <ctime>

#include "support.hpp"

namespace {
std::atomic<long> wall_clock_step{0};
}

// Takes the place of the C library's for this program and the library, since a test must not set
// the machine's clock.
extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
    static const auto real =
        reinterpret_cast<int (*)(clockid_t, timespec*)>(dlsym(RTLD_NEXT, "clock_gettime"));
    const int result = real(clock, time);
    if (result == 0 && (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE)) {
        time->tv_sec += wall_clock_step;
    }
    return result;
}

namespace safety {
namespace {

template <class Action>
Clock::duration time_until_timeout(const Action& action) {
    const auto start = Clock::now();
    require(throws<TimeoutError>(action), "the call times out");
    return Clock::now() - start;
}

/// Each blocking call, disturbed again and again, must still end, and not early.
void expect_full_waits(const std::function<void()>& disturb) {
    const Node node;
    auto writer = node.writer(History::KeepAll(), Reliability::Reliable(ms(50)));
    const auto full = node.reader(History::KeepAll(), ResourceLimits(1, 1, 1));
    writer.write(Item(1, 1));
    std::atomic<bool> done{false};
    std::atomic<bool> begun{false};
    std::thread disturbing([&] {
        for (; !done; std::this_thread::sleep_for(1ms)) {
            disturb();
            begun = true;
        }
    });
    await("the disturbance begins", [&] { return begun.load(); });
    EXPECT_GE(time_until_timeout([] { WaitSet().wait(ms(50)); }), 50ms);
    EXPECT_GE(time_until_timeout([&] { writer.write(Item(1, 2)); }), 50ms);
    done = true;
    disturbing.join();
}

std::atomic<int> signals_handled{0};

TEST(Signals, DoNotShortenOrProlongAWait) {
    struct sigaction action {};
    action.sa_handler = [](int /*signal*/) { ++signals_handled; };
    sigaction(SIGUSR1, &action, nullptr);
    expect_full_waits([waiting = pthread_self()] { pthread_kill(waiting, SIGUSR1); });
    EXPECT_GT(signals_handled, 0);
}

TEST(Signals, AreLeftToTheApplication) {
    const auto body = [] {
        const Node node(local_participant(getpid()));
        OnData listener;
        auto reader = node.reader();
        listener.listen_to(reader);
        const auto kept = node.writer(Durability::Transient());
        sigset_t mask;
        pthread_sigmask(SIG_BLOCK, nullptr, &mask);
        for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGUSR2, SIGPIPE, SIGRTMIN}) {
            require(sigismember(&mask, number) == 0, "the caller's mask is as it was");
            // Blocked only now, so any of the library's threads that did not block it would die.
            sigset_t one;
            sigemptyset(&one);
            sigaddset(&one, number);
            pthread_sigmask(SIG_BLOCK, &one, nullptr);
            kill(getpid(), number);
            std::this_thread::sleep_for(5ms);
            require(sigwaitinfo(&one, nullptr) == number, "the application gets the signal");
        }
    };
    EXPECT_TRUE(exits_with(0, start_child(body)));
}

TEST(Signals, KeepTheirHandlers) {
    const auto body = [] {
        const auto handlers = [] {
            std::vector<void (*)(int)> all;
            for (int number = 1; number < NSIG; ++number) {
                struct sigaction action {};
                sigaction(number, nullptr, &action);
                all.push_back(action.sa_handler);
            }
            return all;
        };
        const auto before = handlers();
        const Node node(local_participant(getpid()));
        exchange_a_sample(node);
        require(handlers() == before, "no handler has changed");
    };
    EXPECT_TRUE(exits_with(0, start_child(body)));
}

TEST(Signals, AStoppedProcessCountsWhatItMissedAndGoesOn) {
    const pid_t child = start_child([] {
        const Node node;
        auto manual = node.writer(Liveliness::ManualByTopic(ms(100)), Deadline(ms(10)));
        auto automatic = node.writer(Liveliness::Automatic(ms(100)));
        std::thread waiting([] {
            require(time_until_timeout([] { WaitSet().wait(ms(400)); }) >= 400ms,
                    "a stop does not shorten a wait");
        });
        manual.write(Item(1, 1));
        raise(SIGSTOP);
        // A write on the topic does all that is due, whether or not the timer thread has run yet.
        exchange_a_sample(node);
        require(manual.offered_deadline_missed_status().total_count() >= 20, "each period counts");
        require(manual.liveliness_lost_status().total_count() >= 1, "the manual writer is lost");
        require(automatic.liveliness_lost_status().total_count() == 0, "the automatic one is not");
        waiting.join();
    });
    int status = 0;
    ASSERT_EQ(waitpid(child, &status, WUNTRACED), child);
    ASSERT_TRUE(WIFSTOPPED(status));
    std::this_thread::sleep_for(200ms);
    kill(child, SIGCONT);
    EXPECT_TRUE(exits_with(0, child));
}

constexpr long day = 24L * 3600;

TEST(WallClock, StepsDoNotShortenOrProlongAWait) {
    expect_full_waits([] { wall_clock_step += day; });
    expect_full_waits([] { wall_clock_step -= day; });
    wall_clock_step = 0;
}

TEST(WallClock, StepsDoNotMoveLeasesOrDeadlines) {
    const Node node;
    const Duration hour(3600);
    auto patient = node.writer(Liveliness::ManualByTopic(hour), Deadline(hour));
    auto reader = node.reader(Deadline(hour));
    patient.write(Item(1, 1));
    for (const long step : {day, -day}) {
        const auto hasty = node.writer(Liveliness::ManualByTopic(ms(20)), Deadline(hour));
        StatusCondition lost(hasty);
        lost.enabled_statuses(StatusMask::liveliness_lost());
        wall_clock_step = step;
        WaitSet().attach_condition(lost).wait();
        EXPECT_NEAR(node.participant.current_time().to_secs(), std::time(nullptr) + step, 3600);
        EXPECT_EQ(patient.liveliness_lost_status().total_count(), 0);
        EXPECT_EQ(patient.offered_deadline_missed_status().total_count(), 0);
        EXPECT_EQ(reader.requested_deadline_missed_status().total_count(), 0);
    }
    wall_clock_step = 0;
}

} // namespace
} // namespace safety
