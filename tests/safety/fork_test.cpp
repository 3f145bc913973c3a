// `fork` in a process whose threads are busy inside the library.

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>
#include <set>

#include "support.hpp"

namespace safety {
namespace {

/// Entities whose locks other threads take all the time.
struct Busy {
    Busy() {
        listener.listen_to(reader);
        waitset += guard;
        writer.write(Item(1, 1));
    }

    void use() {
        writer.write(Item(2, 2));
        reader.take();
        guard.handler([] {});
        guard.trigger_value(!guard.trigger_value());
        StatusCondition(reader).handler([] {});
        node.reader();
    }

    Node node;
    Writer writer = node.writer(Deadline(ms(1)));
    OnData listener{echo(writer)};
    Reader reader = node.reader(Deadline(ms(1)));
    GuardCondition guard;
    WaitSet waitset;
};

/// Forks again and again. The child gets entities that it must not use, but may destroy.
void expect_children_to_succeed(const std::function<void(Busy&)>& body) {
    Busy busy;
    std::atomic<bool> done{false};
    const auto repeat = [&](const std::function<void()>& action) {
        return std::thread([&done, action] {
            while (!done) {
                action();
            }
        });
    };
    std::thread threads[] = {repeat([&] { busy.use(); }),
                             repeat([&] { vigil::try_wait(busy.waitset, ms(1)); }),
                             repeat([] { vigil::try_wait(WaitSet(), ms(20)); })};
    for (long round = setting("VIGIL_PROCESSES", 10) * 2; round > 0; --round) {
        EXPECT_TRUE(exits_with(0, start_child([&] { body(busy); })));
    }
    done = true;
    for (auto& thread : threads) {
        thread.join();
    }
    const int calls = busy.listener.calls();
    await("the parent's callbacks go on", [&] { return busy.listener.calls() > calls; });
}

class Fork : public testing::Test {
    void SetUp() override {
        if (is_sanitized()) {
            GTEST_SKIP() << "a sanitizer's allocator may stay locked in a forked child";
        }
    }
};

TEST_F(Fork, InheritedHandlesThrowAndCanBeDestroyed) {
    expect_children_to_succeed([](Busy& busy) {
        const std::function<void()> uses[] = {
            [&] { busy.writer.write(Item(1, 1)); },
            [&] { busy.writer.qos(); },
            [&] { busy.reader.take(); },
            [&] { busy.reader.subscription_matched_status(); },
            [&] { busy.reader.listener(nullptr, StatusMask::none()); },
            [&] { StatusCondition(busy.reader).trigger_value(); },
            [&] { busy.node.reader(); },
            [&] { busy.guard.trigger_value(true); },
            [&] { busy.guard.handler([] {}); },
            [&] { busy.waitset.wait(); },
            [&] { WaitSet().attach_condition(busy.guard); },
            [&] { busy.node.participant.close(); },
        };
        for (const auto& use : uses) {
            require(throws<AlreadyClosedError>(use), "an inherited handle throws");
        }
        busy.waitset = dds::core::null;
        busy.guard = dds::core::null;
        busy.reader = dds::core::null;
        busy.writer = dds::core::null;
        busy.node.~Node();
    });
}

TEST_F(Fork, TheChildCanStartAfresh) {
    expect_children_to_succeed([](Busy& /*busy*/) {
        for (int round = 0; round < 3; ++round) {
            exchange_a_sample(Node());
        }
    });
}

TEST_F(Fork, WithExecTheParentGoesOn) {
    expect_children_to_succeed([](Busy& /*busy*/) {
        execlp("true", "true", nullptr);
        _exit(1);
    });
}

TEST_F(Fork, FromInsideACallback) {
    const Node node;
    std::atomic<pid_t> child{0};
    OnData listener([&] { child = start_child([] { exchange_a_sample(Node()); }); });
    auto writer = node.writer();
    auto reader = node.reader();
    listener.listen_to(reader);
    writer.write(Item(1, 1));
    await("the callback forks", [&] { return child != 0; });
    EXPECT_TRUE(exits_with(0, child));
}

std::set<int> descriptors_that_survive_exec() {
    std::set<int> found;
    for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd")) {
        const int descriptor = std::stoi(entry.path().filename());
        if ((fcntl(descriptor, F_GETFD) & FD_CLOEXEC) == 0) {
            found.insert(descriptor);
        }
    }
    return found;
}

TEST_F(Fork, NoDescriptorSurvivesExec) {
    const auto body = [] {
        const auto before = descriptors_that_survive_exec();
        const Node node(local_participant(getpid()));
        const WaitSet waitset;
        vigil::file_descriptor(waitset);
        require(descriptors_that_survive_exec() == before, "all descriptors close on exec");
    };
    EXPECT_TRUE(exits_with(0, start_child(body)));
}

} // namespace
} // namespace safety
