// With nothing to do, no thread runs.

#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "support.hpp"

namespace safety {
namespace {

/// What all threads but the caller have been doing.
struct Activity {
    long awake = 0;
    long switches = 0;
};

Activity activity() {
    Activity all;
    for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
        if (task.path().filename() == std::to_string(gettid())) {
            continue;
        }
        std::ifstream status(task.path() / "status");
        for (std::string word; status >> word;) {
            if (word == "State:" && status >> word && word != "S") {
                ++all.awake;
            } else if (word.find("voluntary_ctxt_switches:") != std::string::npos &&
                       status >> word) {
                all.switches += std::stol(word);
            }
        }
    }
    return all;
}

/// The switches so far, at a moment when all other threads sleep.
long switches_once_asleep() {
    Activity now;
    await("all threads fall asleep", [&] {
        // Threads are read one by one, so one look could miss a thread that another has just woken.
        const auto before = activity();
        now = activity();
        return before.awake + now.awake == 0 && before.switches == now.switches;
    });
    return now.switches;
}

TEST(Growth, AnIdleProcessUsesNoProcessor) {
    const Node node;
    OnData listener;
    auto writer = node.writer(Liveliness::Automatic(Duration(0, 1)));
    auto reader = node.reader();
    listener.listen_to(reader);
    writer.write(Item(1, 1));
    await("the listener is called", [&] { return listener.calls() > 0; });
    GuardCondition end;
    WaitSet waitset;
    waitset += end;
    std::thread waiting([&] { waitset.wait(Duration(100)); });
    const long before = switches_once_asleep();
    std::this_thread::sleep_for(1s);
    EXPECT_EQ(switches_once_asleep() - before, 0);
    end.trigger_value(true);
    waiting.join();
}

} // namespace
} // namespace safety
