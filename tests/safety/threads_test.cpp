// Which threads exist, and when.

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <set>

#include "support.hpp"

namespace safety {
namespace {

using Names = std::multiset<std::string>;

/// Those of a forked child, whose first thread is the only one that is not the library's.
Names library_threads() {
    Names names;
    for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
        std::ifstream file(task.path() / "comm");
        std::string name;
        if (task.path().filename() != std::to_string(getpid()) && std::getline(file, name)) {
            names.insert(name);
        }
    }
    return names;
}

/// A thread names itself after it has started, and ends a little after it is told to.
void await_threads(const char* what, const Names& expected) {
    await(what, [&] { return library_threads() == expected; });
}

TEST(Threads, StartWhenNeededAndEndWithTheirOwner) {
    const auto body = [] {
        const vigil::TestDomain manual;
        const Node simulated(manual.participant());
        const WaitSet waitset;
        await_threads("a WaitSet and a TestDomain need none", {});
        Node first;
        Node second;
        await_threads("a domain has one timer", {"vigil-timer"});
        OnData listener;
        Reader readers[] = {first.reader(), first.reader(), second.reader()};
        for (auto& reader : readers) {
            listener.listen_to(reader);
        }
        await_threads("each participant with listeners has one",
                      {"vigil-timer", "vigil-listener", "vigil-listener"});
        first.participant.close();
        second.writer(Durability::Transient());
        await_threads("durable data has one", {"vigil-timer", "vigil-listener", "vigil-keeper"});
        second.participant.close();
        await_threads("none outlasts the last participant", {});
    };
    EXPECT_TRUE(exits_with(0, start_child(body)));
}

#if VIGIL_WITH_NETWORK
TEST(Threads, CyclonesServeTheWholeDomainAndEndWithIt) {
    const auto body = [] {
        {
            const Node first(local_participant(getpid()));
            const Node second(local_participant(getpid()));
            const auto writer = first.writer();
            const auto reader = second.reader();
            await_threads("two participants share them",
                          {"vigil-timer", "vigil-timer", "vigil-shm", "recv", "tev", "gc",
                           "dq.builtins", "dq.user"});
        }
        await_threads("none outlasts the last participant", {});
    };
    EXPECT_TRUE(exits_with(0, start_child(body)));
}
#endif

} // namespace
} // namespace safety
