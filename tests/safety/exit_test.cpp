// `exit` with entities open and callbacks running.

#include "support.hpp"

namespace safety {
namespace {

constexpr int exit_code = 42;

void expect_clean_exits(const std::function<void()>& body) {
    for (long round = setting("VIGIL_PROCESSES", 10); round > 0; --round) {
        ASSERT_TRUE(exits_with(exit_code, start_child(body)));
    }
}

/// The listener is constructed last, and so is destroyed while its reader is still open.
void start_callbacks_in_statics() {
    static const Node node;
    static auto writer = node.writer(Deadline(ms(1)));
    static auto reader = node.reader(Deadline(ms(1)));
    static const struct Pause {
        ~Pause() { std::this_thread::sleep_for(2ms); }
    } after_the_listener;
    static OnData listener(echo(writer));
    listener.listen_to(reader);
    writer.write(Item(1, 1));
    await("callbacks run", [] { return listener.calls() > 3; });
}

[[noreturn]] void leave() { std::exit(exit_code); }

TEST(Exit, StaticListenersAreSilencedBeforeTheyAreDestroyed) {
    expect_clean_exits([] {
        start_callbacks_in_statics();
        leave();
    });
}

TEST(Exit, FromAnotherThread) {
    expect_clean_exits([] {
        start_callbacks_in_statics();
        std::thread(leave).join();
    });
}

TEST(Exit, AfterAnotherThreadSetTheListener) {
    expect_clean_exits([] {
        std::thread(start_callbacks_in_statics).join();
        leave();
    });
}

TEST(Exit, FromInsideACallback) {
    expect_clean_exits([] {
        static const Node node;
        static auto reader = node.reader();
        OnData listener(leave);
        listener.listen_to(reader);
        node.writer().write(Item(1, 1));
        WaitSet().wait();
    });
}

TEST(Exit, WhileACallbackIsBlockedForGood) {
    const auto body = [] {
        static const Node node;
        static auto reader = node.reader();
        static const struct Tidy {
            ~Tidy() { reader.listener(nullptr, StatusMask::none()); }
        } as_applications_do;
        std::atomic<bool> entered{false};
        OnData listener([&] {
            entered = true;
            WaitSet().wait();
        });
        listener.listen_to(reader);
        node.writer().write(Item(1, 1));
        await("the callback starts", [&] { return entered.load(); });
        leave();
    };
    EXPECT_TRUE(exits_with(exit_code, start_child(body)));
}

TEST(Exit, WhileTheKeeperIsBusy) {
    expect_clean_exits([] {
        const Node node;
        auto writer = node.writer(Durability::Transient());
        std::atomic<int> written{0};
        std::thread([&] {
            for (; written < 1'000'000; ++written) {
                writer.write(Item(written % 8, 1));
            }
        }).detach();
        await("the thread runs", [&] { return written > 20; });
        leave();
    });
}

TEST(Exit, WhileOtherThreadsWaitWriteAndCreate) {
    expect_clean_exits([] {
        const Node node;
        std::atomic<int> rounds{0};
        std::thread([] { WaitSet().wait(); }).detach();
        std::thread([&] {
            for (; rounds < 100'000; ++rounds) {
                const Node other;
                const auto reader = other.reader();
                node.writer().write(Item(1, 1));
            }
        }).detach();
        await("the thread runs", [&] { return rounds > 3; });
        leave();
    });
}

} // namespace
} // namespace safety
