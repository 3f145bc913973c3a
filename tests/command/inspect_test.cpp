// `vigil ls`, `why` and `watch`, as a user runs them. The layout of their output has unit tests.
#include <csignal>
#include <unistd.h>

#include "node.hpp"

namespace {

using testing::AllOf;
using testing::Not;

Outcome run(const std::string& arguments) { return shell("'" VIGIL "' " + arguments); }

/// Runs the command until its output has `text`: on a busy machine, one look may miss a peer.
Outcome run_until(const std::string& arguments, const std::string& text) {
    const auto end = Clock::now() + patience;
    Outcome outcome;
    do {
        outcome = run(arguments);
    } while (outcome.output.find(text) == std::string::npos && Clock::now() < end);
    EXPECT_THAT(outcome.output, HasSubstr(text));
    return outcome;
}

std::string pid_text(pid_t id) { return "(pid " + std::to_string(id) + ")"; }

TEST(Ls, ShowsTheProcessItsTopicsAndTheirQos) {
    Node node;
    const dds::topic::Topic<probe::Named> idle(node.participant, "idle");
    const auto writer = node.with(Partition("north")).writer(Deadline(ms(1500)));
    const auto listing = run_until("ls", "DEADLINE 1.5s");
    EXPECT_EQ(listing.status, 0);
    EXPECT_THAT(listing.output,
                AllOf(HasSubstr("Domain 0 has 1 participant\n"),
                      HasSubstr("command_tests " + pid_text(getpid()) + " on "),
                      HasSubstr(", Vigil DDS"), HasSubstr("Topic idle (probe::Named, keyed)"),
                      HasSubstr("Topic readings (probe::Reading, keyed)"),
                      HasSubstr("RELIABLE, VOLATILE, PARTITION [\"north\"]"),
                      Not(HasSubstr("vigil/")), Not(HasSubstr("\x1b"))));
}

TEST(Ls, HidesTheDurabilityStore) {
    Node node;
    auto writer = node.writer(Durability::Transient());
    writer.write(Reading(1, 1, ""));
    EXPECT_THAT(run_until("ls", "RELIABLE, TRANSIENT").output,
                AllOf(HasSubstr("has 1 participant\n"), Not(HasSubstr("vigil/")),
                      Not(HasSubstr("  reader "))));
}

TEST(Ls, LooksOnlyAtTheChosenDomain) {
    const dds::domain::DomainParticipant participant(7);
    run_until("ls --domain 7 --json", "\"process_id\":" + std::to_string(getpid()));
    const auto other = run("ls --wait 0.5");
    EXPECT_EQ(other.status, 0);
    EXPECT_THAT(other.output, HasSubstr("Nobody was found in domain 0. Check that:"));
}

TEST(Why, NamesBothLeasesAndTheFix) {
    Peer sensor([](const Line& line) {
        Node node;
        const auto writer = node.writer(Liveliness::Automatic(ms(2000)));
        line.meet();
    });
    Node node;
    const auto reader = node.reader(Liveliness::Automatic(ms(500)));
    const auto answer = run_until("why readings", "Not matched");
    EXPECT_EQ(answer.status, 1);
    EXPECT_THAT(answer.output,
                AllOf(HasSubstr(pid_text(sensor.id())), HasSubstr(pid_text(getpid())),
                      HasSubstr("LIVELINESS"), HasSubstr("writer: AUTOMATIC (lease 2s)"),
                      HasSubstr("reader: AUTOMATIC (lease 500ms)"),
                      HasSubstr("offer at most 500ms, or request at least 2s")));
    sensor.meet();
    sensor.finish();
}

TEST(Why, SucceedsOnlyWhileEveryPairMatches) {
    Node node;
    const auto writer = node.writer();
    EXPECT_EQ(run_until("why readings", "1 writer and 0 readers").status, 1);
    const auto reader = node.reader();
    EXPECT_EQ(run_until("why readings", "Matched").status, 0);
    const auto apart = node.with(Partition("south")).reader();
    EXPECT_EQ(run_until("why readings --json", R"("subject":"PARTITION")").status, 1);
    EXPECT_EQ(run_until("why Reading", "similar name: readings").status, 1);
}

TEST(Watch, FollowsJoinsMismatchesAndDepartures) {
    Program watch({VIGIL, "watch"});
    {
        Node node;
        EXPECT_THAT(watch.await("joined   participant"), HasSubstr(pid_text(getpid())));
        auto writer = node.writer(Deadline(ms(9000)));
        watch.await("joined   readings: writer");
        auto reader = node.reader(Deadline(ms(5000)));
        watch.await("mismatch readings");
        watch.await("DEADLINE");
        change(writer, Deadline(ms(4000)));
        watch.await("resolved readings");
        reader.close();
        watch.await("left     readings: reader");
    }
    watch.await("left     participant");
    watch.signal(SIGINT);
    watch.finish();
}

TEST(Watch, EndsWhenItsTimeIsUpOrItsReaderLeaves) {
    EXPECT_EQ(run("watch --for 0.1").status, 0);
    Node node;
    // One reader leaves at once. The other takes the only line of this topic that will ever come.
    const auto writer = node.writer();
    for (const std::string reader : {"true", "read -r"}) {
        const auto closed = shell("VIGIL_NETWORK=local bash -c 'set -o pipefail; \"$0\" watch "
                                  "readings | " +
                                  reader + "' '" VIGIL "'");
        EXPECT_EQ(closed.status, 0);
        EXPECT_THAT(closed.output, IsEmpty());
    }
}

TEST(Inspection, ChangesNoStatus) {
    Node node;
    auto writer = node.writer();
    auto reader = node.with(Partition("apart")).reader();
    run_until("ls", "  reader ");
    run_until("why readings", "Not matched");
    run_until("watch --for 2", "mismatch");
    EXPECT_FALSE(writer.status_changes().any());
    EXPECT_FALSE(reader.status_changes().any());
    EXPECT_FALSE(node.topic.status_changes().any());
}

TEST(Inspection, ColoursOnlyOnATerminal) {
    const auto on_terminal = [](const std::string& environment) {
        return shell("env -u NO_COLOR -u CLICOLOR TERM=xterm VIGIL_NETWORK=local " + environment +
                     " script -q -c \"'" VIGIL "' ls --wait 0\" /dev/null </dev/null");
    };
    EXPECT_THAT(on_terminal("").output, HasSubstr("\x1b[1mNobody"));
    EXPECT_THAT(on_terminal("NO_COLOR=1").output, testing::StartsWith("Nobody"));
}

TEST(Inspection, RefusesBadInputWithItsCause) {
    const struct {
        const char *environment, *arguments;
        int status;
        const char* cause;
    } cases[] = {
        {"", "why", 2, "<TOPIC>"},
        {"", "ls --wait=-1", 2, "expected a number of seconds"},
        {"", "watch --for nan", 2, "expected a number of seconds"},
        {"", "ls --domain 4000000000", 3, "4000000000"},
        {"VIGIL_NETWORK=off", "ls", 3, "VIGIL_NETWORK is off"},
        {"VIGIL_NETWORK=everywhere", "watch", 3, "everywhere"},
    };
    for (const auto& [environment, arguments, status, cause] : cases) {
        const auto outcome = shell(std::string(environment) + " '" VIGIL "' " + arguments);
        EXPECT_EQ(outcome.status, status) << arguments;
        EXPECT_THAT(outcome.output, HasSubstr(cause));
    }
}

#ifdef CYCLONE_PEER
TEST(OtherVendors, AreListedAndExplained) {
    const Program writer({CYCLONE_PEER, "writer", "Reading", "best-effort"});
    const Program reader({FASTDDS_PEER, "reader", "Reading", "lease"});
    const auto answer = run_until("why readings", "Not matched");
    EXPECT_EQ(answer.status, 1);
    EXPECT_THAT(answer.output,
                AllOf(HasSubstr("cyclone_peer " + pid_text(writer.id())), HasSubstr("Cyclone DDS"),
                      HasSubstr("Fast DDS"), HasSubstr("writer: BEST_EFFORT"),
                      HasSubstr("reader: MANUAL_BY_TOPIC (lease 1s)")));
    run_until("ls", "Domain 0 has 2 participants");
    // The vendors themselves agree.
    writer.await("incompatible");
    reader.await("incompatible");
}

TEST(OtherVendors, AreWatched) {
    const Program watch({VIGIL, "watch", "readings", "--json"});
    Program writer({FASTDDS_PEER, "writer", "Reading", "durable"});
    EXPECT_THAT(watch.await(R"("event":"joined")"), HasSubstr("TRANSIENT_LOCAL"));
    const Program reader({CYCLONE_PEER, "reader", "Reading"});
    watch.await("Cyclone DDS");
    EXPECT_EQ(run_until("why readings", "Matched").status, 0);
    const Program other({CYCLONE_PEER, "reader", "Named"});
    EXPECT_THAT(watch.await(R"("event":"mismatch")"), HasSubstr("probe::Named"));
    writer.finish();
    EXPECT_THAT(watch.await(R"("event":"left")"), HasSubstr("Fast DDS"));
}
#endif

} // namespace
