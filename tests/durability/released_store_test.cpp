// The store that release 0.1 wrote, with tests/compat/store/fill.cpp, must open whole.
#include <csignal>
#include <filesystem>
#include <map>
#include <optional>

#include "node.hpp"

namespace {

namespace fs = std::filesystem;
using dds::core::Time;

const auto disposed = InstanceState::not_alive_disposed();
const auto no_writers = InstanceState::not_alive_no_writers();

template <class T>
struct Stored {
    T data;
    /// Stands for the source timestamp.
    int number;
    InstanceState state = no_writers;
};

template <class T>
void expect_samples(dds::sub::DataReader<T> reader, const std::vector<Stored<T>>& expected) {
    const auto valid = [&] {
        std::vector<dds::sub::Sample<T>> found;
        for (const auto& sample : reader.read())
            if (sample.info().valid())
                found.emplace_back(sample.data(), sample.info());
        return found;
    };
    EVENTUALLY(valid().size() >= expected.size());
    reader.wait_for_historical_data(long_enough());
    // The order of instances is open, so each instance's samples are put together, as they came.
    auto found = valid();
    std::map<dds::core::InstanceHandle, Time> first;
    for (const auto& sample : found)
        first.emplace(sample.info().instance_handle(), sample.info().timestamp());
    std::stable_sort(found.begin(), found.end(), [&](const auto& a, const auto& b) {
        return first.at(a.info().instance_handle()) < first.at(b.info().instance_handle());
    });
    ASSERT_EQ(found.size(), expected.size());
    for (size_t i = 0; i < found.size(); ++i) {
        const auto& [data, number, state] = expected[i];
        SCOPED_TRACE("sample " + std::to_string(number));
        EXPECT_EQ(found[i].data(), data);
        EXPECT_EQ(found[i].info().timestamp(), Time(1'700'000'000 + number, number));
        EXPECT_EQ(found[i].info().state().instance_state(), state);
    }
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
}

enum class Opener { application, command };

class ReleasedStore : public testing::TestWithParam<Opener> {
protected:
    void SetUp() override {
        // Without it, falling back to loopback is worth a warning.
        setenv("VIGIL_NETWORK", "local", 1); // NOLINT(concurrency-mt-unsafe): one thread so far
        ASSERT_NE(mkdtemp(directory_.data()), nullptr);
        const auto copy = fs::path(directory_) / "store.redb";
        fs::copy_file(fs::path(__FILE__).replace_filename("store-0.1.redb"), copy);
        fs::permissions(copy, fs::perms::owner_write, fs::perm_options::add);
        open();
    }

    void TearDown() override {
        close();
        fs::remove_all(directory_);
        EXPECT_THAT(log_.lines_with(""), IsEmpty());
    }

    void open() {
        if (GetParam() == Opener::application) {
            // NOLINTNEXTLINE(concurrency-mt-unsafe): no participant is open
            setenv("VIGIL_DURABLE_DIR", directory_.c_str(), 1);
            return;
        }
        keeper_.emplace(
            std::vector<std::string>{VIGIL, "keep", "--dir", directory_, "-d", "0", "-d", "7"});
        keeper_->await("domain 7");
    }

    void close() {
        participants_.clear();
        // NOLINTNEXTLINE(concurrency-mt-unsafe): no participant is open
        unsetenv("VIGIL_DURABLE_DIR");
        if (keeper_) {
            keeper_->signal(SIGTERM);
            keeper_->finish();
            keeper_.reset();
        }
    }

    template <class T = Reading, class... Policies>
    dds::sub::DataReader<T> reader(uint32_t domain, const std::string& topic,
                                   const Policies&... policies) {
        const auto& participant = participants_.try_emplace(domain, domain).first->second;
        dds::sub::qos::DataReaderQos qos;
        qos << Durability::Persistent() << Reliability::Reliable() << History::KeepAll();
        static_cast<void>((qos << ... << policies));
        return {dds::sub::Subscriber(participant, subscriber_qos),
                dds::topic::Topic<T>(participant, topic), qos};
    }

    void expect_readings() {
        expect_samples(reader(0, "readings"), {{{1, 3, "north"}, 3},
                                               {{1, 4, "north"}, 4},
                                               {{1, 5, "north"}, 5},
                                               {{2, 6, "disposed"}, 6, disposed},
                                               {{3, 7, "unregistered"}, 7},
                                               {{4, 8, "before"}, 8},
                                               {{4, 9, "reborn"}, 9},
                                               {{5, 10, "disposed at close"}, 10, disposed}});
        expect_samples(reader(7, "readings"), {{{1, 70, "seven"}, 70}});
    }

    dds::sub::qos::SubscriberQos subscriber_qos;

private:
    Log log_;
    std::string directory_ = fs::temp_directory_path() / "vigil store XXXXXX";
    std::optional<Program> keeper_;
    std::map<uint32_t, dds::domain::DomainParticipant> participants_;
};

TEST_P(ReleasedStore, EachDomainHasItsInstancesAndStillHasWhenOpenedAgain) {
    expect_readings();
    close();
    open();
    expect_readings();
}

TEST_P(ReleasedStore, CompoundKeysTellInstancesApart) {
    const std::string name = "a name that is longer than a key hash";
    expect_samples(reader<probe::Compound>(0, "zones/süd"),
                   {{{1, 1, name}, 1}, {{-2, 2, name}, 2, disposed}});
}

TEST_P(ReleasedStore, AKeylessTopicHasAllItsSamples) {
    using Note = dds::core::StringTopicType;
    expect_samples(reader<Note>(0, "notes"),
                   {{Note("first"), 1}, {Note(""), 2}, {Note("third"), 3}});
}

TEST_P(ReleasedStore, SamplesStayInTheirPartitions) {
    const auto in = [&](const std::string& partition) {
        subscriber_qos << Partition(partition);
        return reader(0, "partitioned");
    };
    expect_samples(in("east"), {{{1, 1, ""}, 1}});
    expect_samples(in("w*"), {{{1, 1, ""}, 1}});
    expect_samples(in("arm2"), {{{1, 2, ""}, 2}});
    expect_samples(in(""), {{{1, 3, ""}, 3}});
    expect_samples(in("arm4"), {});
}

TEST_P(ReleasedStore, TheStrongerWriterOwns) {
    expect_samples(
        reader(7, "owned", Ownership::Exclusive()),
        {{{1, 1, "strong"}, 1}, {{2, 3, "weak"}, 3}, {{3, 4, "weak"}, 4}, {{3, 5, "strong"}, 5}});
    expect_samples(reader(7, "owned"), {});
}

TEST_P(ReleasedStore, ASampleReachesTheReadersThatItsWritersPoliciesSatisfy) {
    const auto asking = [&](const auto& policy) {
        return reader(7, "tuned", Deadline(Duration(3600)), LatencyBudget(Duration(2)),
                      Liveliness::ManualByParticipant(Duration(7200)),
                      DestinationOrder::SourceTimestamp(), policy);
    };
    subscriber_qos << Presentation::TopicAccessScope(false, true);
    expect_samples(asking(History::KeepAll()), {{{1, 1, "tuned"}, 1}});
    expect_samples(asking(Deadline(Duration(3599))), {});
    expect_samples(asking(LatencyBudget(Duration(1))), {});
    expect_samples(asking(Liveliness::ManualByParticipant(Duration(7199))), {});
    expect_samples(asking(Liveliness::ManualByTopic(Duration(7200))), {});
    subscriber_qos << Presentation::TopicAccessScope(true, true);
    expect_samples(asking(History::KeepAll()), {});
}

INSTANTIATE_TEST_SUITE_P(OpenedBy, ReleasedStore,
                         testing::Values(Opener::application, Opener::command),
                         [](const auto& test) {
                             return test.param == Opener::application ? "Application" : "Command";
                         });

} // namespace
