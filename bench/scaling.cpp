// How Vigil's costs grow with size. Each workload runs at one size, and then at ten times that.
#include "node.hpp"

namespace {

using dds::sub::cond::QueryCondition;

void at_both_sizes(const std::string& row, int size, void (*workload)(const std::string&, int)) {
    for (const int count : {size, 10 * size})
        workload(row + "_" + std::to_string(count), count);
}

void write_and_take(Writer& writer, Reader& reader, int id) {
    writer.write(Reading(id, id, "sensor"));
    CHECK_EQ(reader.take().length(), 1);
}

/// One participant's leased writers, all matched with one reader.
struct Fleet : Node {
    Reader monitor = reader();
    std::vector<Writer> writers;

    Fleet(int count, const Liveliness& liveliness) {
        for (int i = 0; i < count; ++i)
            writers.push_back(writer(liveliness));
    }

    void check_alive() {
        const auto status = monitor.liveliness_changed_status();
        CHECK_EQ(status.alive_count(), static_cast<int>(writers.size()));
    }
};

void report_idling(const std::string& row) {
    std::this_thread::sleep_for(1s);
    const double before = processor_nanos();
    const auto start = Clock::now();
    std::this_thread::sleep_for(3s);
    report(row, 100 * (processor_nanos() - before) / nanos_since(start), "%");
}

} // namespace

CASE(instances) {
    at_both_sizes("instances", 100'000, [](const std::string& row, int count) {
        Node node;
        auto reader = node.reader(Deadline(ms(600'000)));
        auto writer = node.writer(Deadline(ms(600'000)));
        for (int id = 0; id < count; ++id)
            write_and_take(writer, reader, id);
        int id = 0;
        report_steps(row, 20'000, [&](int) { write_and_take(writer, reader, id++ % count); });
    });
}

CASE(leased_writers) {
    at_both_sizes("leased_writers", 100, [](const std::string& row, int count) {
        Fleet fleet(count, Liveliness::ManualByTopic(ms(60'000)));
        report_steps(row, 20'000, [&](int i) {
            write_and_take(fleet.writers[i % count], fleet.monitor, i % count);
        });
        fleet.check_alive();
    });
}

CASE(query_conditions) {
    at_both_sizes("query_conditions", 10, [](const std::string& row, int count) {
        Node node;
        auto reader = node.reader();
        auto writer = node.writer();
        std::vector<QueryCondition> queries;
        WaitSet waitset;
        for (int i = 0; i < count; ++i) {
            const dds::sub::Query query(reader, "value = " + std::to_string(i));
            waitset += queries.emplace_back(query, DataState::any());
        }
        WaitSet::ConditionSeq active;
        report_steps(row, 20'000, [&](int i) {
            writer.write(Reading(1, i % count, "sensor"));
            CHECK(waitset.wait(active, ms(1000)).at(0) == queries[i % count]);
            CHECK_EQ(reader.select().content(queries[i % count]).take().length(), 1);
        });
    });
}

CASE(topics) {
    at_both_sizes("topics", 100, [](const std::string& row, int count) {
        Node node;
        std::vector<std::pair<Writer, Reader>> pairs;
        for (int i = 0; i < count; ++i) {
            node.topic = {node.participant, "topic" + std::to_string(i)};
            pairs.emplace_back(node.writer(), node.reader());
        }
        report_steps(row, 20'000, [&](int i) {
            write_and_take(pairs[i % count].first, pairs[i % count].second, 1);
        });
    });
}

// The threads share a participant, a publisher and a subscriber.
CASE(threads_on_separate_topics) {
    Node node;
    auto writer = node.writer();
    auto reader = node.reader();
    const auto step = [&](int i) { write_and_take(writer, reader, i % 16); };
    report_steps("threads_on_separate_topics_1", 100'000, step);

    node.topic = {node.participant, "other"};
    std::atomic<bool> done{false};
    std::thread other([&, writer = node.writer(), reader = node.reader()]() mutable {
        for (int i = 0; i < 100'000'000 && !done; ++i)
            write_and_take(writer, reader, i % 16);
    });
    report_steps("threads_on_separate_topics_2", 100'000, step);
    done = true;
    other.join();
}

ROLE(monitors) {
    Node node;
    auto reader = node.reader();
    EVENTUALLY(reader.liveliness_changed_status().alive_count() == 1000);
    std::this_thread::sleep_for(5s);
    CHECK_EQ(reader.liveliness_changed_status().not_alive_count(), 0);
}

// Both processes together, with a listener's thread waiting too.
CASE(idle_with_1000_leases) {
    Peer peer("monitors");
    dds::sub::NoOpDataReaderListener<Reading> listener;
    Fleet fleet(1000, Liveliness::Automatic(ms(1000)));
    fleet.monitor.listener(&listener, StatusMask::all());
    await_readers(fleet.writers.back(), 2);
    report_idling("idle_with_1000_leases");
    fleet.check_alive();
}

int main(int argc, char** argv) { return run(argc, argv); }
