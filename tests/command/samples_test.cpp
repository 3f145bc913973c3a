// `vigil type`, `echo`, `pub`, `record` and `replay`, as a user runs them.
#include <csignal>
#include <filesystem>
#include <fstream>
#include <unistd.h>

#include <vigil/vigil.hpp>

#include "node.hpp"

namespace {

using testing::AllOf;

const std::string vigil_command = "env VIGIL_NETWORK=local '" VIGIL "' ";

Outcome run(const std::string& arguments) { return shell(vigil_command + arguments); }

/// A command that starts once the test says a line, and whose errors are among its output.
struct Later : Program {
    explicit Later(const std::string& arguments)
        : Program({"/bin/sh", "-c", "read go; exec " + vigil_command + arguments + " 2>&1"}) {}

    void start() const { say("go"); }
};

struct Scratch {
    Scratch() = default;
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch() { std::remove(path.c_str()); }

    const std::string path = testing::TempDir() + "vigil-" + std::to_string(getpid()) + ".tmp";
};

TEST(Type, PrintsIdlOfTheSameType) {
    Node node;
    const auto reader = node.reader();
    const auto shown = run("type readings --wait 60");
    EXPECT_EQ(shown.status, 0);
    EXPECT_TRUE(vigil::type_from_idl(shown.output, "probe::Reading") == vigil::type_of<Reading>());
    const auto missing = run("type nobody --wait 0.1");
    EXPECT_EQ(missing.status, 3);
    EXPECT_THAT(missing.output, HasSubstr("topic nobody has no writer and no reader"));
}

TEST(Echo, PrintsHistorySamplesAndDisposals) {
    Later echo("echo readings --json --count 3");
    Node node;
    auto writer =
        node.with(Partition("arm[1-3]"))
            .writer(Durability::TransientLocal(), Ownership::Exclusive(), LatencyBudget(ms(5)));
    writer.write(Reading(1, 10, "\x1b[2Jé"), dds::core::Time(5, 6));
    echo.start();
    EXPECT_THAT(
        echo.hear(),
        testing::StartsWith(
            R"({"version":1,"data":{"id":1,"value":10,"label":"\u001b[2J\u00e9"},"info":{"instance_state":"alive","source_timestamp":5000000006,"valid":true,"writer":")"));
    writer.write(Reading(2, 20, ""));
    writer.dispose_instance(Reading(2, 0, ""));
    writer.write(Reading(2, 21, ""));
    EXPECT_THAT(echo.hear(), HasSubstr(R"("value":20)"));
    EXPECT_THAT(echo.hear(), AllOf(HasSubstr(R"("data":{"id":2},)"), HasSubstr("disposed"),
                                   HasSubstr(R"("valid":false)")));
    EXPECT_THAT(echo.hear(), HasSubstr(R"("value":21)"));
    echo.finish();
    EXPECT_EQ(writer.offered_incompatible_qos_status().total_count(), 0);
}

TEST(Echo, ShowsEachSampleOnceWhateverItsWritersQos) {
    Later echo("echo readings --filter 'value > 0' --count 3");
    Node node;
    auto loose = node.writer(Reliability::BestEffort());
    auto strict = node.writer(Durability::TransientLocal());
    echo.start();
    await_readers(loose);
    await_readers(strict, 2);
    strict.write(Reading(1, 0, ""));
    for (const int value : {1, 2, 3}) {
        (value == 2 ? loose : strict).write(Reading(value, value, ""));
        EXPECT_THAT(echo.await("value"), HasSubstr("\"value\":" + std::to_string(value)));
    }
    echo.finish();
}

TEST(Echo, NamesWhatIsWrongWithAFilter) {
    Node node;
    const auto writer = node.writer();
    const auto outcome = run("echo readings --filter 'valeu > 0' --for 60");
    EXPECT_EQ(outcome.status, 3);
    EXPECT_THAT(outcome.output, HasSubstr("valeu"));
}

TEST(Echo, HoldsUpNoWriterEvenWhenStopped) {
    Later echo("echo readings");
    Node node;
    auto writer = node.writer(Reliability::Reliable(Duration::zero()));
    echo.start();
    await_readers(writer);
    echo.freeze();
    for (int value = 0; value < 300; ++value)
        ASSERT_NO_THROW(writer.write(Reading(1, value, std::string(1 << 20, 'x'))));
}

TEST(Pub, MatchesWhatTheReadersRequest) {
    Node node;
    auto reader = node.with(Partition("a*"))
                      .reader(Durability::TransientLocal(), Deadline(ms(60000)),
                              Liveliness::ManualByTopic(ms(60000)), Ownership::Exclusive(),
                              DestinationOrder::SourceTimestamp(),
                              DataRepresentation({DataRepresentationId::XCDR2}));
    const auto outcome =
        run(R"(pub readings '{"id": 7, "label": "bar"}' --rate 100 --count 3 --wait 60)");
    EXPECT_EQ(outcome.status, 0) << outcome.output;
    EXPECT_THAT(outcome.output, IsEmpty());
    EVENTUALLY(reader.read().length() >= 3);
    EXPECT_EQ(reader.read().begin()->data(), Reading(7, 0, "bar"));
    await_writers(reader, 0);
    EXPECT_TRUE(has_instance(reader, 7, InstanceState::not_alive_no_writers()));
}

TEST(Pub, TakesTheLinesOfEchoAndStopsAtABadOne) {
    Node node;
    auto reader = node.reader();
    const Scratch input;
    std::ofstream(input.path)
        << R"({"version":1,"data":{"id":1,"value":5},"info":{"instance_state":"alive"}}

{"id":2,"value":6}
{"version":1,"data":{"id":1},"info":{"instance_state":"disposed"}}
{"id":3,"value":1.5}
{"id":4}
)";
    const auto outcome = run("pub readings --wait 60 < " + input.path);
    EXPECT_EQ(outcome.status, 3);
    EXPECT_THAT(outcome.output, HasSubstr("line 5: probe::Reading.value: long cannot hold 1.5"));
    EVENTUALLY(has_instance(reader, 1, InstanceState::not_alive_disposed()));
    EXPECT_THAT(sorted(values(reader.take())), ElementsAre(5, 6));
}

TEST(Record, IsReplayedWithItsQosAndItsDisposals) {
    const Scratch file;
    Later recorder("record -o " + file.path);
    {
        Node node;
        auto writer = node.with(Partition("north"))
                          .writer(Durability::TransientLocal(), OwnershipStrength(4));
        write_range(writer, 0, 50);
        recorder.start();
        await_readers(writer);
        write_range(writer, 50, 100);
        writer.dispose_instance(Reading(1, 0, ""));
        recorder.await("100 samples");
        recorder.signal(SIGINT);
        EXPECT_THAT(recorder.await("Recorded"),
                    AllOf(HasSubstr("100 samples of 1 writer"), HasSubstr("0 lost")));
        recorder.finish();
    }
    const auto refused = run("record -o " + file.path);
    EXPECT_EQ(refused.status, 3);
    EXPECT_THAT(refused.output, HasSubstr("--force"));

    Node node;
    auto reader = node.with(Partition("north")).reader(Durability::TransientLocal());
    const auto outcome = run("replay --rate 10 " + file.path);
    EXPECT_EQ(outcome.status, 0);
    EXPECT_THAT(outcome.output, HasSubstr("Replayed 100 samples"));
    EVENTUALLY(has_instance(reader, 1, InstanceState::not_alive_disposed()));
    EXPECT_EQ(take(reader, 100), range(0, 100));
}

TEST(Record, SurvivesTheEndOfItsRecorder) {
    const Scratch file;
    Later recorder("record readings -o " + file.path);
    Later player("replay " + file.path);
    Node node;
    auto writer = node.writer();
    recorder.start();
    await_readers(writer);
    writer.write(Reading(1, 7, std::string(100'000, 'x')));
    EVENTUALLY(std::filesystem::file_size(file.path) > 100'000);
    settle();
    recorder.crash();
    player.start();
    player.await("the recording breaks off");
    player.await("waiting for a reader");
    auto reader = node.reader();
    EXPECT_THAT(take(reader, 1), ElementsAre(7));
    player.finish();
}

TEST(Record, NamesWhatIsWrongWithAFile) {
    const Scratch file;
    std::ofstream(file.path) << "no recording at all";
    for (const auto& [arguments, text] : {std::pair("replay " + file.path, "no MCAP file"),
                                          {"replay /no/such", "No such file"},
                                          {"record -o /dev/full", "No space left"}}) {
        const auto outcome = run(arguments);
        EXPECT_EQ(outcome.status, 3) << arguments;
        EXPECT_THAT(outcome.output, HasSubstr(text));
    }
}

TEST(Help, EachCommandOnSamplesHasAnExample) {
    for (const std::string name : {"type", "echo", "pub", "record", "replay"})
        EXPECT_THAT(run(name + " --help").output, HasSubstr("\n  vigil " + name + ' '));
}

} // namespace
