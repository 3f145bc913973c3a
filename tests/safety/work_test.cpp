// Ten times the work costs about ten times as much. Instructions are counted, as times vary.

#include <unistd.h>
#include <valgrind/callgrind.h>

#include <filesystem>
#include <fstream>
#include <map>

#include "support.hpp"

namespace safety {
namespace {

using Job = std::function<void(const vigil::TestDomain&, const Node&, int size)>;

void take_singly(Reader& reader, int count) {
    for (; count > 0; --count) {
        ASSERT_EQ(reader.select().max_samples(1).take().length(), 1U);
    }
}

const std::map<std::string, Job> jobs{
    {"Instances",
     [](auto&, const Node& node, int size) {
         auto writer = node.writer();
         auto reader = node.reader();
         fill(writer, size);
         take_singly(reader, size);
     }},
    {"SamplesOfOneInstance",
     [](auto&, const Node& node, int size) {
         auto writer = node.writer();
         auto reader = node.reader(History::KeepAll());
         for (int value = 0; value < size; ++value) {
             writer.write(Item(0, value));
             ASSERT_EQ(reader.select().state(DataState::new_data()).read().length(), 1U);
         }
         take_singly(reader, size);
     }},
    {"BacklogOfAFullReader",
     [](auto&, const Node& node, int size) {
         auto writer = node.writer();
         auto reader = node.reader(ResourceLimits(4, dds::core::LENGTH_UNLIMITED, 1));
         fill(writer, size);
         take_singly(reader, size);
     }},
    {"BacklogBehindTheInstanceLimit",
     [](auto&, const Node& node, int size) {
         auto writer = node.writer();
         auto reader = node.reader(ResourceLimits(dds::core::LENGTH_UNLIMITED, 4));
         for (int id = 0; id < size; ++id) {
             writer.write(Item(id, 1));
             writer.unregister_instance(writer.lookup_instance(Item(id, 0)));
         }
         for (int id = 0; id < size; id += 4) {
             ASSERT_EQ(reader.take().begin()->data().id(), id);
         }
     }},
    {"BacklogBehindFullInstances",
     [](auto&, const Node& node, int size) {
         constexpr auto any = dds::core::LENGTH_UNLIMITED;
         auto writer = node.writer();
         auto reader = node.reader(History::KeepAll(), ResourceLimits(any, any, 1));
         fill(writer, size);
         fill(writer, size);
         take_singly(reader, 2 * size);
     }},
    {"HistoryForALateReader",
     [](auto&, const Node& node, int size) {
         auto writer = node.writer(Durability::TransientLocal(), Lifespan(ms(1000)));
         fill(writer, size);
         ASSERT_EQ(static_cast<int>(node.reader(Durability::TransientLocal()).take().length()),
                   size);
     }},
    {"Deadlines",
     [](const vigil::TestDomain& domain, const Node& node, int size) {
         auto writer = node.writer(Deadline(ms(2L * size)));
         auto reader = node.reader(Deadline(ms(2L * size)));
         for (int id = 0; id < 3 * size; ++id) {
             writer.write(Item(id, 1));
             domain.advance(ms(1));
         }
         ASSERT_EQ(reader.requested_deadline_missed_status().total_count(), size + 1);
     }},
    {"ConditionsOfOneWaitSet",
     [](auto&, auto&, int size) {
         WaitSet waitset;
         for (int count = 0; count < size; ++count) {
             GuardCondition guard;
             waitset += guard;
             guard.trigger_value(true);
             ASSERT_EQ(waitset.wait().size(), 1U);
             guard.trigger_value(false);
         }
     }},
    {"Topics",
     [](auto&, const Node& node, int size) {
         std::vector<dds::core::Entity> endpoints;
         for (int count = 0; count < size / 5; ++count) {
             const Node own(node.participant, "topic" + std::to_string(count));
             endpoints.push_back(own.writer());
             endpoints.push_back(own.reader());
         }
     }},
    {"ReadersOfOneWriter",
     [](auto&, const Node& node, int size) {
         auto writer = node.writer();
         std::vector<Reader> readers;
         readers.reserve(size / 2);
         for (int count = 0; count < size / 2; ++count) {
             readers.push_back(node.reader());
         }
         writer.write(Item(1, 1));
         ASSERT_EQ(writer.publication_matched_status().current_count(), size / 2);
     }},
};

/// Callgrind writes each count to a file with this name and a number.
std::string counts_file(pid_t process = getpid()) {
    return std::filesystem::temp_directory_path() / ("vigil-work-" + std::to_string(process));
}

/// How many instructions all threads execute for a job. The process must be running under
/// Callgrind.
double instructions(const Job& job, int size) {
    const vigil::TestDomain domain;
    const Node node(domain.participant());
    CALLGRIND_ZERO_STATS;
    job(domain, node, size);
    CALLGRIND_DUMP_STATS;
    static int dumps = 0;
    const auto path = counts_file() + '.' + std::to_string(++dumps);
    std::ifstream file(path);
    std::filesystem::remove(path);
    std::string word;
    while (file >> word && word != "summary:") {
    }
    double count = 0;
    require(file >> count && count > 0, "Callgrind has counted");
    return count;
}

class TenTimesTheWork : public testing::TestWithParam<std::string> {};

TEST_P(TenTimesTheWork, TakesAboutTenTimesTheInstructions) {
    if (is_sanitized()) {
        GTEST_SKIP() << "Valgrind cannot run a sanitized program";
    }
    if (RUNNING_ON_VALGRIND == 0) {
        const pid_t child = start_child([] {
            restart_test({VIGIL_VALGRIND, "--tool=callgrind", "--quiet", "--instr-atstart=no",
                          "--callgrind-out-file=" + counts_file()});
        });
        EXPECT_TRUE(exits_with(0, child));
        std::filesystem::remove(counts_file(child));
        return;
    }
    const auto& job = jobs.at(GetParam());
    const auto usual = static_cast<int>(setting("VIGIL_USUAL_SIZE", 100));
    CALLGRIND_START_INSTRUMENTATION;
    // The first run also pays for what a process does only once.
    instructions(job, 20);
    const double small = instructions(job, usual);
    const double large = instructions(job, 10 * usual);
    std::printf("%.0f and %.0f instructions: %.3f times as many\n", small, large, large / small);
    // Tables double, so one size may find them full and the other half empty, which adds up to 9%.
    EXPECT_LT(large / small, 11.5);
}

std::vector<std::string> job_names() {
    std::vector<std::string> names;
    names.reserve(std::size(jobs));
    for (const auto& job : jobs) {
        names.push_back(job.first);
    }
    return names;
}

INSTANTIATE_TEST_SUITE_P(Growth, TenTimesTheWork, testing::ValuesIn(job_names()),
                         [](const auto& job) { return job.param; });

} // namespace
} // namespace safety
