// Input past a limit, counters past 2^31, and names that try to be more than text.

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <future>
#include <limits>
#include <random>

#include <gmock/gmock.h>

#include "cdr.hpp"
#include "support.hpp"

namespace safety {
namespace {

using dds::core::InvalidArgumentError;
using testing::HasSubstr;
using testing::Not;

std::string repeated(const std::string& text, int times) {
    std::string all;
    for (; times > 0; --times) {
        all += text;
    }
    return all;
}

std::string contents(const std::string& path) {
    std::ifstream file(path);
    return {std::istreambuf_iterator<char>(file), {}};
}

class Limits : public testing::Test {
protected:
    Limits() { require(mkdtemp(folder_.data()) != nullptr, "there is a temporary folder"); }
    ~Limits() override { std::filesystem::remove_all(folder_); }

    std::string file(const std::string& name, const std::string& text) const {
        std::ofstream(folder_ + '/' + name) << text;
        return folder_ + '/' + name;
    }

    const std::string& folder() const { return folder_; }

    /// What `body` writes to standard error, given 1 GiB of data and 20 s of processor time.
    std::string capped(int exit_code, const std::function<void()>& body) const {
        const std::string log = file("log", "");
        const auto limited = [&] {
            const rlimit memory{1UL << 30, 1UL << 30};
            const rlimit seconds{20, 20};
            // A sanitizer maps terabytes.
            require(is_sanitized() || setrlimit(RLIMIT_DATA, &memory) == 0, "memory is capped");
            require(setrlimit(RLIMIT_CPU, &seconds) == 0, "time is capped");
            dup2(open(log.c_str(), O_WRONLY), STDERR_FILENO);
            body();
        };
        EXPECT_TRUE(exits_with(exit_code, start_child(limited))) << contents(log);
        return contents(log);
    }

    /// The message of the exception, which must be short and harmless.
    template <class Error = InvalidArgumentError>
    std::string refusal(const std::function<void()>& body) const {
        return harmless(capped(3, [&] {
            try {
                body();
            } catch (const Error& error) {
                std::fputs(error.what(), stderr);
                _exit(3);
            }
        }));
    }

    std::string idl_refusal(const std::string& path) const {
        return harmless(capped(1, [&] {
            execl(VIGIL_COMMAND, "vigil", "idl", "-o", folder_.c_str(), path.c_str(), nullptr);
        }));
    }

    std::string xml_refusal(const std::string& path) const {
        return refusal<dds::core::PreconditionNotMetError>([&] { dds::core::QosProvider{path}; });
    }

    static std::string harmless(const std::string& message) {
        EXPECT_LT(message.size(), 4000U);
        EXPECT_THAT(message, Not(HasSubstr("\x1b")));
        return message;
    }

private:
    std::string folder_ = std::filesystem::temp_directory_path() / "vigil-limits-XXXXXX";
};

template <class T>
void write_one(const T& sample) {
    const DomainParticipant participant(0);
    const dds::topic::Topic<T> topic(participant, "limits");
    dds::sub::DataReader<T> reader(dds::sub::Subscriber(participant), topic);
    dds::pub::DataWriter<T>(dds::pub::Publisher(participant), topic).write(sample);
    require(reader.take().begin()->data() == sample, "the sample arrives");
}

TEST_F(Limits, SampleSize) {
    const auto write_bytes = [](std::size_t size) {
        Bulk bulk;
        bulk.bytes().resize(size);
        write_one(bulk);
    };
    capped(0, [&] { write_bytes(16U << 20); });
    EXPECT_THAT(refusal([&] { write_bytes(256U << 20); }), HasSubstr("256 MiB"));
}

TEST_F(Limits, SampleNesting) {
    const auto write_links = [](int links) {
        Chain chain;
        for (Chain* end = &chain; links > 0; --links) {
            end = &end->rest().emplace_back();
        }
        write_one(chain);
    };
    capped(0, [&] { write_links(100); });
    EXPECT_THAT(refusal([&] { write_links(1000); }), HasSubstr("256"));
}

TEST_F(Limits, Expressions) {
    const auto query = [](const std::string& text) {
        dds::sub::cond::QueryCondition(dds::sub::Query(Node().reader(), text), DataState::any());
    };
    const auto nested = [](int depth) {
        return repeated("(", depth) + "id = 1" + repeated(")", depth);
    };
    capped(0, [&] { query(nested(100)); });
    capped(0, [&] { query(repeated("id = 1 OR ", 10'000) + "id = 2"); });
    EXPECT_THAT(refusal([&] { query(nested(100'000)); }), HasSubstr("100"));
    EXPECT_THAT(refusal([&] { query(repeated("id = 1 OR ", 110'000)); }), HasSubstr("1048576"));
    EXPECT_THAT(refusal([&] { query("id = %4000000000"); }), HasSubstr("%99"));
}

TEST_F(Limits, NamesAndPolicies) {
    EXPECT_THAT(refusal([] { Node(DomainParticipant(0), std::string(1 << 20, 'n')); }),
                HasSubstr("256"));
    const dds::core::ByteSeq bytes(1 << 20);
    EXPECT_THAT(refusal<dds::core::Exception>([&] { Node().writer(UserData(bytes)); }),
                HasSubstr("65000"));
    const Partition patterns(dds::core::StringSeq(2500, "plant/line/cell-1499/arm[0-3]"));
    EXPECT_THAT(refusal([&] { Node().publisher.qos(dds::pub::qos::PublisherQos() << patterns); }),
                HasSubstr("65000"));
    EXPECT_THAT(refusal([&] { Node().subscriber.qos(dds::sub::qos::SubscriberQos() << patterns); }),
                HasSubstr("65000"));
}

TEST_F(Limits, PatternsTakeNoExponentialTime) {
    capped(0, [] {
        Node node;
        node.publisher.qos(dds::pub::qos::PublisherQos() << Partition(repeated("*a", 100) + "b"));
        node.subscriber.qos(dds::sub::qos::SubscriberQos() << Partition(repeated("a", 200)));
        const auto reader = node.reader();
        require(node.writer().publication_matched_status().total_count() == 0, "they are apart");
    });
}

TEST_F(Limits, Idl) {
    EXPECT_THAT(idl_refusal("/dev/zero"), HasSubstr("16 MiB"));
    EXPECT_THAT(idl_refusal(file("a.idl", repeated("module m { ", 10'000))), HasSubstr("64"));
    EXPECT_THAT(idl_refusal(file("b.idl", "typedef " + repeated("sequence<", 10'000))),
                HasSubstr("64"));
    // Only inside a module is a file read more than once.
    file("d.inc", "#include \"d.inc\"\n");
    EXPECT_THAT(idl_refusal(file("c.idl", "module m {\n#include \"d.inc\"\n};\n")),
                HasSubstr("64"));
    std::string doubling = "#define M0 x\n";
    for (int level = 1; level <= 40; ++level) {
        doubling += "#define M" + std::to_string(level) +
                    repeated(" M" + std::to_string(level - 1), 2) + '\n';
    }
    EXPECT_THAT(idl_refusal(file("d.idl", doubling + "M40")), HasSubstr("macro"));
}

TEST_F(Limits, Xml) {
    EXPECT_THAT(xml_refusal("/dev/zero"), HasSubstr("16 MiB"));
    EXPECT_THAT(xml_refusal(file("a.xml", "<dds>" + repeated("<a>", 100'000))),
                HasSubstr("a.xml:1:"));
    std::string doubling = "<!DOCTYPE dds [<!ENTITY e0 'x'>";
    for (int level = 1; level <= 40; ++level) {
        doubling += "<!ENTITY e" + std::to_string(level) + " '" +
                    repeated("&e" + std::to_string(level - 1) + ';', 2) + "'>";
    }
    EXPECT_THAT(xml_refusal(file("b.xml", doubling + "]><dds>&e40;</dds>")), HasSubstr("b.xml:1:"));
}

TEST_F(Limits, CallbacksBehindASlowListenerAddUp) {
    struct Slow : dds::pub::NoOpDataWriterListener<Item> {
        void
        on_publication_matched(Writer& /*writer*/,
                               const dds::core::status::PublicationMatchedStatus& status) override {
            released.wait();
            ++calls;
            matches += status.total_count_change();
        }
        std::promise<void> release;
        std::future<void> released = release.get_future();
        int calls = 0;
        int matches = 0;
    } slow;
    const vigil::TestDomain domain;
    const Node node(domain.participant());
    auto writer = node.writer();
    writer.listener(&slow, StatusMask::publication_matched());
    for (int count = 0; count < 1000; ++count) {
        node.reader();
    }
    slow.release.set_value();
    domain.advance(Duration::zero());
    EXPECT_EQ(slow.matches, 1000);
    EXPECT_LE(slow.calls, 130);
}

TEST_F(Limits, CountersStopAtTheirMaximumAndChangesGoOn) {
    constexpr auto most = std::numeric_limits<int32_t>::max();
    const vigil::TestDomain domain;
    const Node node(domain.participant());
    auto writer = node.writer(Deadline(Duration(0, 1)));
    auto reader = node.reader(Deadline(Duration(0, 1)));
    writer.write(Item(1, 1));
    // Past 2^31 the first time, and past 2^32 the second.
    for (const auto& [time, change] :
         {std::pair(Duration(3), most), {Duration(3), most}, {Duration(0, 7), 7}}) {
        domain.advance(time);
        const auto offered = writer.offered_deadline_missed_status();
        const auto requested = reader.requested_deadline_missed_status();
        EXPECT_EQ(std::pair(offered.total_count(), offered.total_count_change()),
                  std::pair(most, change));
        EXPECT_EQ(std::pair(requested.total_count(), requested.total_count_change()),
                  std::pair(most, change));
    }
}

TEST_F(Limits, DamagedSamplesAreRefusedOrSurviveARoundTrip) {
    capped(0, [] {
        std::ifstream seeds(VIGIL_SEEDS "/cdr/samples.hex");
        std::mt19937 random(1);
        int outcomes[2] = {};
        for (std::string line; std::getline(seeds, line);) {
            for (int round = 0; round < 200; ++round) {
                std::vector<uint8_t> input;
                for (std::size_t at = 0; at < line.size(); at += 2) {
                    input.push_back(
                        static_cast<uint8_t>(std::stoi(line.substr(at, 2), nullptr, 16)));
                }
                input[random() % input.size()] = static_cast<uint8_t>(random() >> (random() % 32));
                input.resize(round % 8 == 0 ? random() % input.size() : input.size());
                input.shrink_to_fit();
                ++outcomes[fuzz::reads(input.data(), input.size()) ? 1 : 0];
            }
        }
        require(outcomes[0] > 0 && outcomes[1] > 0, "some are refused, and some are not");
    });
}

using Injection = Limits;
/// The worst that a topic may be called.
const std::string odd_name = "forged %s%n\"/><x>${HOME}/../";
const std::string hostile = "a\x1b[2J\nvigil: error: " + odd_name;

TEST_F(Injection, NamesStayTextInLogsAndExceptions) {
    const auto log = capped(0, [] {
        const vigil::TestDomain domain;
        const Node node(domain.participant(), odd_name);
        require(node.topic.name() == odd_name, "the name is kept");
        struct Throwing : dds::sub::NoOpDataReaderListener<Item> {
            void on_data_available(Reader& /*reader*/) override {
                throw std::runtime_error(hostile);
            }
        } listener;
        auto reader = node.reader();
        reader.listener(&listener, StatusMask::data_available());
        node.writer().write(Item(1, 1));
        domain.advance(Duration::zero());
    });
    EXPECT_THAT(harmless(log), HasSubstr("forged %s%n"));
    EXPECT_THAT(log, Not(HasSubstr("\nvigil: error: forged")));
    EXPECT_THAT(refusal([] { Node(DomainParticipant(0), hostile); }), HasSubstr("forged"));
    EXPECT_THAT(refusal([] { dds::sub::Query(Node().reader(), hostile); }), HasSubstr("forged"));
    EXPECT_THAT(xml_refusal(file("\x1b[2J.xml", "<dds><\x1b")), HasSubstr("[2J.xml"));
    EXPECT_THAT(idl_refusal(file("\x1b[2J.idl", "#error \x1b[2J")), HasSubstr("[2J.idl"));
}

TEST_F(Injection, SettingsCannotAddToCyclonesConfiguration) {
    for (const char* name : {"VIGIL_PEERS", "VIGIL_INTERFACE"}) {
        for (const char* value : {"localhost\"/><Tracing>", "${HOME}", "lo&quot;"}) {
            const auto join = [&] {
                setenv(name, value, 1);
                local_participant(getpid());
            };
            EXPECT_THAT(refusal(join), HasSubstr(name));
        }
    }
}

TEST_F(Injection, TopicNamesNeverBecomePaths) {
    const std::string store = folder() + "/a/store";
    std::filesystem::create_directories(store);
    const std::string names[] = {"../escaped", folder() + "/absolute", odd_name};
    const auto with_each_name = [&](const std::function<void(const Node&)>& action) {
        capped(0, [&] {
            setenv("VIGIL_DURABLE_DIR", store.c_str(), 1);
            const DomainParticipant participant(0);
            for (const auto& name : names) {
                action(Node(participant, name));
            }
        });
    };
    with_each_name([](const Node& node) {
        node.writer(Durability::Persistent(), WriterDataLifecycle(false)).write(Item(1, 1));
    });
    with_each_name([](const Node& node) {
        auto reader = node.reader(Durability::Persistent());
        reader.wait_for_historical_data(Duration::infinite());
        require(reader.take().length() == 1, "the sample was stored under its topic's name");
    });
    std::vector<std::string> found;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder())) {
        found.push_back(entry.path().lexically_relative(folder()));
    }
    EXPECT_THAT(found, testing::UnorderedElementsAre("log", "a", "a/store", "a/store/lock",
                                                     "a/store/store.redb"));
}

TEST_F(Injection, IdlStringsStayStringsInCpp) {
    EXPECT_EQ(std::string(QUOTES), "\"; static_assert(false); //\\");
    EXPECT_EQ(std::string(LINES), "*/\n#error injected\n)\"?\?/");
}

} // namespace
} // namespace safety
