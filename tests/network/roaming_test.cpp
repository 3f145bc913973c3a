// Interfaces and addresses that come, go and change under running processes.
#include <csignal>
#include <fstream>
#include <map>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

#include "hosts.hpp"
#include "node.hpp"

namespace {

/// No lease ends and no announcement is repeated, so only Vigil's reaction to a change can help.
void without_periodic_discovery(const std::string& more = "") {
    const std::string uri = "<Discovery><LeaseDuration>1hr</LeaseDuration>"
                            "<SPDPInterval>50min</SPDPInterval></Discovery>";
    setenv("CYCLONEDDS_URI", (uri + more).c_str(), 1);
}

/// A process with a durable writer and a reader, which does as the test says.
struct Station : Peer {
    Station(
        const Host& host, int id, const std::function<void()>& prepare = [] {})
        : Peer([&](const Line& test) {
              host.enter();
              without_periodic_discovery();
              prepare();
              serve(test, id);
          }) {
        hear();
    }

    void write(int value) const { ask("write", value); }
    /// Waits for the newest value of each of the others, having missed none before it.
    void await(int value, int others = 1) const {
        for (int count = 0; count < others; ++count)
            ask("await", value);
    }
    int matches_ever() const { return ask("matches", 0); }

private:
    int ask(const std::string& verb, int value) const {
        say(verb);
        say(std::to_string(value));
        return std::stoi(hear());
    }

    static void serve(const Line& test, int id) {
        Node node;
        auto writer = node.writer(Durability::TransientLocal());
        auto reader = node.reader(Durability::TransientLocal(), IgnoreLocal::Participant());
        std::map<int, int> next;
        const auto takes = [&](int wanted) {
            const auto samples = reader.select().max_samples(1).take();
            if (values(samples).empty())
                return false;
            const Reading& reading = samples.begin()->data();
            EXPECT_EQ(reading.value(), next[reading.id()]++);
            return reading.value() == wanted;
        };
        for (test.say("ready");;) {
            const std::string verb = test.hear();
            const int value = std::stoi(test.hear());
            if (verb == "write")
                writer.write(Reading(id, value, ""));
            else if (verb == "await")
                EVENTUALLY(takes(value));
            if (testing::Test::HasFailure())
                return;
            test.say(std::to_string(reader.subscription_matched_status().total_count()));
        }
    }
};

struct Roaming : testing::Test {
    const Host robot{1}, desk{2};
    int value = 0;

    /// Each writes while `change` is under way, and must get what the other wrote.
    void exchange(
        const Station& one, const Station& other, const std::function<void()>& change = [] {}) {
        one.write(value);
        other.write(value);
        change();
        one.await(value);
        other.await(value++);
    }
};

TEST_F(Roaming, TrafficInsideAHostOutlastsItsNetwork) {
    const auto over_udp = [] { setenv("VIGIL_SHM", "off", 1); };
    const Station first(robot, 1, over_udp), second(robot, 2, over_udp);
    exchange(first, second);
    robot.unplug();
    exchange(first, second);
    const Station later(robot, 3, over_udp);
    later.await(1, 2);
}

TEST_F(Roaming, AProcessJoinsANetworkThatComesLater) {
    robot.unplug();
    const Station early(robot, 1), there(desk, 2);
    exchange(early, there, [&] { robot.plug(1); });
}

TEST_F(Roaming, ANamedInterfaceMayBeDownAtFirst) {
    robot.run("ip -4 address flush dev eth0; ip link set eth0 down");
    const Station early(robot, 1, [] { setenv("VIGIL_INTERFACE", "eth0", 1); }), there(desk, 2);
    exchange(early, there, [&] {
        robot.run("ip link set eth0 up");
        robot.renumber(1);
    });
}

TEST_F(Roaming, TheSameEntitiesGoOnAfterEachChange) {
    const Station moving(robot, 1), there(desk, 2);
    exchange(moving, there);
    robot.run("ip -4 address flush dev eth0");
    exchange(moving, there, [&] { robot.renumber(77); });
    robot.unplug();
    exchange(moving, there, [&] { robot.plug(78); });
    robot.renumber(79);
    desk.renumber(80);
    exchange(moving, there);
    EXPECT_EQ(moving.matches_ever(), 1);
    EXPECT_EQ(there.matches_ever(), 1);

    const Host third(3);
    const Station newcomer(third, 3);
    newcomer.await(value - 1, 2);
}

TEST_F(Roaming, TrafficMovesToTheLinkThatIsLeft) {
    const Station moving(robot, 1), there(desk, 2);
    exchange(moving, there);
    robot.cable("wlan0", 5, desk);
    // The bridge keeps the other's carrier up.
    robot.unplug();
    exchange(moving, there);
    EXPECT_EQ(there.matches_ever(), 1);
}

TEST_F(Roaming, APeerThatCannotFollowMeetsUsAnew) {
    const Station moving(robot, 1);
    const Peer fixed([&](const Line& test) {
        desk.enter();
        without_periodic_discovery("<General><Interfaces><NetworkInterface name='eth0'/></></>");
        Node node;
        auto writer = node.writer(Durability::TransientLocal());
        for (int next = 0;; ++next) {
            test.meet();
            writer.write(Reading(2, next, ""));
        }
    });
    fixed.meet();
    moving.await(0);
    robot.renumber(77);
    fixed.meet();
    moving.await(1);
}

TEST_F(Roaming, PeersAreFoundOnEveryInterfaceDespiteDockersBridge) {
    const Host wireless(3);
    wireless.unplug();
    robot.cable("wlan0", 5, wireless);
    for (const Host* host : {&robot, &desk, &wireless})
        host->run("ip link add name docker0 up type veth peer name other; ip link set other up;"
                  "ip address add 172.17.0.1/16 dev docker0");
    const Station wired(desk, 2), unwired(wireless, 3);
    wired.write(0);
    unwired.write(0);
    Station(robot, 1).await(0, 2);

    const Station narrowed(robot, 4, [] { setenv("VIGIL_INTERFACE", "wlan0", 1); });
    narrowed.await(0);
    settle();
    EXPECT_EQ(narrowed.matches_ever(), 1);
}

struct ListedPeers : Roaming {
    ListedPeers() {
        robot.drop("ip daddr 224.0.0.0/4");
        desk.drop("ip daddr 224.0.0.0/4");
    }
};

TEST_F(ListedPeers, OneThatStartsOrRestartsLaterIsFound) {
    const Station caller(robot, 1, [] { setenv("VIGIL_PEERS", "10.0.0.2", 1); });
    caller.write(0);
    for (int id = 2; id < 4; ++id) {
        settle();
        const Station late(desk, id);
        late.write(0);
        late.await(0);
        caller.await(0);
    }
}

TEST_F(ListedPeers, ANameIsLookedUpUntilItResolves) {
    const std::string folder = testing::TempDir() + "hosts." + std::to_string(getpid());
    std::ofstream(folder + ".names") << "127.0.0.1 localhost\n";
    std::ofstream(folder + ".sources") << "hosts: files\n";
    const Log log;
    const Station caller(robot, 1, [&] {
        ASSERT_EQ(unshare(CLONE_NEWNS), 0);
        ASSERT_EQ(mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr), 0);
        ASSERT_EQ(mount((folder + ".names").c_str(), "/etc/hosts", nullptr, MS_BIND, nullptr), 0);
        ASSERT_EQ(
            mount((folder + ".sources").c_str(), "/etc/nsswitch.conf", nullptr, MS_BIND, nullptr),
            0);
        setenv("VIGIL_PEERS", "desk.test", 1);
    });
    EVENTUALLY(log.lines_with("\"desk.test\", which does not resolve").size() == 1);
    const Station there(desk, 2);
    exchange(caller, there,
             [&] { std::ofstream(folder + ".names", std::ios::app) << "10.0.0.2 desk.test\n"; });
    for (const char* ending : {".names", ".sources"})
        std::remove((folder + ending).c_str());
}

TEST_F(Roaming, LocalListensOnLoopbackAlone) {
    const auto local = [] { setenv("VIGIL_NETWORK", "local", 1); };
    const auto addresses = [&] {
        return robot.run("ss --udp --all --numeric --no-header | tr -s ' ' | cut -d' ' -f4 |"
                         "cut -d: -f1 | sort -u");
    };
    const Station beside_a_network(robot, 1, local);
    EXPECT_EQ(addresses(), "127.0.0.1\n");
    // Then it also joins the group of discovery, on loopback.
    robot.unplug();
    robot.run("ip link set lo multicast on");
    const Station alone(robot, 2, local);
    EXPECT_EQ(addresses(), "127.0.0.1\n239.255.0.1\n");
}

struct StockBuffers : Roaming {
    static constexpr size_t image_size = 4'000'000;

    Script receiver(const std::function<void(Reader&, const Line&)>& script) const {
        return [this, script](const Line& test) {
            desk.enter();
            without_periodic_discovery("<Internal><SocketReceiveBufferSize max='208KiB'/></>");
            Node node;
            auto reader = node.reader(Reliability::BestEffort());
            await_writers(reader);
            script(reader, test);
        };
    }

    /// Writes an image for each line, and answers with the milliseconds that it took.
    Script camera() const {
        return [this](const Line& test) {
            robot.enter();
            Node node;
            auto writer = node.writer(Reliability::BestEffort());
            await_readers(writer);
            for (const Reading image(1, 0, std::string(image_size, 'x'));;) {
                test.hear();
                const auto start = Clock::now();
                writer.write(image);
                test.say(std::to_string((Clock::now() - start) / 1ms));
            }
        };
    }
};

TEST_F(StockBuffers, ALargeSampleLeavesAtThePaceOfItsReader) {
    const Peer sending(camera());
    const Peer receiving(receiver([](Reader& reader, const Line& test) {
        for (;;) {
            test.hear();
            const auto samples = reader.take();
            test.say(std::to_string(samples.length() ? samples.begin()->data().label().size() : 0));
        }
    }));
    const auto arrives = [&] {
        sending.say("write");
        // Nine buffers and more, at 4 ms each.
        EXPECT_GE(std::stoi(sending.hear()), 36);
        receiving.say("take");
        return std::stoul(receiving.hear()) == image_size;
    };
    EVENTUALLY(arrives());
}

TEST_F(StockBuffers, AnOverflowIsLoggedWithTheLimit) {
    const Log log;
    const Peer sending(camera());
    const Peer receiving(receiver([](Reader&, const Line& test) {
        test.meet();
        test.meet();
    }));
    receiving.meet();
    receiving.freeze();
    const auto write = [&] {
        sending.say("write");
        sending.hear();
    };
    write();
    receiving.signal(SIGCONT);
    EVENTUALLY(write(),
               !log.lines_with("only 212992 bytes; run sysctl -w net.core.rmem_max=").empty());
}

} // namespace
