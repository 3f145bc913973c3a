// `vigil status`, and what being watched does to a process. The monitor's page has tests in Python.
#include <csignal>
#include <filesystem>
#include <fstream>

#include "node.hpp"

namespace {

using dds::core::status::StatusMask;
using testing::AllOf;
using testing::Not;

/// Asks until the answer has `text`: on a busy machine, one look may miss a report.
Outcome status_with(const std::string& text, const std::string& options = "--json") {
    const auto end = Clock::now() + patience;
    Outcome outcome;
    do {
        outcome = shell("'" VIGIL "' status " + options);
    } while (outcome.output.find(text) == std::string::npos && Clock::now() < end);
    EXPECT_THAT(outcome.output, HasSubstr(text));
    return outcome;
}

bool is_reporting() {
    for (const auto& task : std::filesystem::directory_iterator("/proc/self/task"))
        if (std::string name; std::ifstream(task.path() / "comm") >> name && name == "vigil-report")
            return true;
    return false;
}

struct Status : testing::TestWithParam<bool> {
    Status() { setenv("VIGIL_SHM", GetParam() ? "on" : "off", 1); }
};

INSTANTIATE_TEST_SUITE_P(, Status, testing::Bool(),
                         [](const auto& it) { return it.param ? "SharedMemory" : "Udp"; });

TEST_P(Status, ExitsWithOneOnlyWhileSomethingIsWrong) {
    Node node;
    auto writer = node.writer(Deadline(ms(900'000)));
    const auto matching = node.reader();
    EXPECT_EQ(status_with("Nothing is wrong in domain 0: 1 topic; 1 of 1", "").status, 0);
    auto demanding = node.reader(Deadline(ms(500'000)));
    const auto outcome = status_with("does not match", "");
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.output, AllOf(HasSubstr("cause: DEADLINE"), HasSubstr("fix:")));
}

TEST_P(Status, ALateLookGetsTheTotalsAndChangesNothing) {
    Node node;
    auto writer = node.writer(Liveliness::ManualByTopic(ms(50)), Reliability::BestEffort());
    auto reader = node.reader(Reliability::BestEffort(), ResourceLimits(2, 1, 2));
    write_range(writer, 0, 5);
    EVENTUALLY((writer.status_changes() & StatusMask::liveliness_lost()).any());
    const auto flags = std::pair(writer.status_changes(), reader.status_changes());

    EXPECT_THAT(status_with("3 so far").output,
                AllOf(HasSubstr(R"("kind":"sample_rejected")"),
                      HasSubstr(R"("kind":"writer_lost")"), HasSubstr(R"("version":1)"),
                      Not(HasSubstr("vigil/"))));
    EXPECT_EQ(std::pair(writer.status_changes(), reader.status_changes()), flags);
    EXPECT_EQ(reader.sample_rejected_status().total_count_change(), 3);
    EXPECT_EQ(writer.publication_matched_status().total_count_change(), 1);
    EXPECT_EQ(reader.subscription_matched_status().total_count_change(), 1);
    for (const auto& sample : reader.read())
        EXPECT_EQ(sample.info().state().sample_state(), dds::sub::status::SampleState::not_read());
    std::vector<dds::sub::DataReader<dds::topic::ParticipantBuiltinTopicData>> builtin;
    dds::sub::find<decltype(builtin)::value_type>(dds::sub::builtin_subscriber(node.participant),
                                                  "DCPSParticipant", std::back_inserter(builtin));
    EXPECT_LE(builtin.at(0).read().length(), 1U);
}

TEST_P(Status, NamesAListenerThatIsStuck) {
    struct Stuck : dds::sub::NoOpDataReaderListener<Reading> {
        std::atomic<bool> is_stuck{true};
        void on_data_available(dds::sub::DataReader<Reading>&) override { EVENTUALLY(!is_stuck); }
    } listener;
    Node node;
    auto reader = node.reader();
    reader.listener(&listener, StatusMask::data_available());
    auto writer = node.writer();
    write_range(writer, 0, 1);
    EXPECT_EQ(status_with(R"("kind":"slow_listener")").status, 1);
    listener.is_stuck = false;
}

TEST_P(Status, AProcessReportsOnlyWhileAMonitorListens) {
    Peer launcher([](const Line& test) {
        for (const int signal : {SIGTERM, SIGKILL}) {
            test.meet();
            const Program monitor({VIGIL, "monitor"});
            test.meet();
            monitor.signal(signal);
            test.meet();
        }
    });
    Node node;
    const auto writer = node.writer();
    for (int monitor = 0; monitor < 2; ++monitor) {
        EXPECT_FALSE(is_reporting());
        launcher.meet();
        EVENTUALLY(is_reporting());
        launcher.meet();
        EVENTUALLY(!is_reporting());
        launcher.meet();
    }
    launcher.finish();
}

TEST_P(Status, AProcessThatRefusesTellsOnlyWhatDiscoveryDoes) {
    setenv("VIGIL_MONITORING", "off", 1);
    Node node;
    auto writer = node.writer(Deadline(ms(10)));
    write_range(writer, 0, 1);
    const auto outcome = status_with(R"("topics":1)", "--json --wait 3");
    EXPECT_EQ(outcome.status, 0);
    EXPECT_THAT(outcome.output, HasSubstr(R"("reporting":0)"));
    EXPECT_GT(writer.offered_deadline_missed_status().total_count(), 0);
}

TEST_P(Status, AnApplicationsTopicMayHaveTheNameOfTheReports) {
    const dds::domain::DomainParticipant participant(0);
    const dds::topic::Topic<Reading> topic(participant, "vigil/monitor");
    dds::pub::DataWriter<Reading> writer(dds::pub::Publisher(participant), topic);
    EXPECT_EQ(status_with("1 topic; 1 of 1", "").status, 0);
    EXPECT_EQ(writer.publication_matched_status().total_count(), 0);
    EXPECT_EQ(writer.offered_incompatible_qos_status().total_count(), 0);
}

} // namespace
