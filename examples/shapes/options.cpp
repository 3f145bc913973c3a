#include "options.hpp"

#include <charconv>
#include <iostream>
#include <map>
#include <stdexcept>

using namespace dds::core::policy;

namespace {

constexpr const char* usage = R"(usage: shapes -P|-S -t TOPIC [OPTION...]

  -P, -S                        Publish, or subscribe
  -t TOPIC, --num-topics N      The topics are TOPIC, TOPIC1, TOPIC2...
  -d ID                         The domain
  -c COLOR                      The instance to write (BLUE), or the only one to take
  --num-iterations N            End after so many rounds
  -v e|d                        Has no effect; use VIGIL_LOG

QoS, with times in milliseconds:
  -r, -b                        RELIABLE (default), or BEST_EFFORT
  -k DEPTH                      HISTORY; 0 keeps all
  -D v|l|t|p                    DURABILITY
  -f PERIOD                     DEADLINE
  -s STRENGTH                   Exclusive OWNERSHIP; -1 shares
  -p NAME                       PARTITION
  -x 1|2                        XCDR1 (default), or XCDR2
  --lifespan TIME, --time-filter TIME
  --coherent, --ordered, --access-scope i|t|g

A publisher:
  -w                            Print what is written
  -z SIZE, --size-modulo N      The shape's size (20); 0 counts up, to N
  --write-period TIME           33 by default
  --num-instances N             The colours are COLOR, COLOR1, COLOR2...
  --coherent-sample-count N     The rounds in one coherent set
  --additional-payload-size N   Add so many bytes
  --final-instance-state u|d    Unregister or dispose at the end

A subscriber:
  -R                            Read, and do not take
  --take-read                   Get all instances in one call
  --read-period TIME            100 by default
  --cft SQL                     Filter the topic
)";

/// The options that were given, each of which is used up by asking for it.
class Words {
public:
    Words(int count, char** arguments) {
        const std::string flags = " -P -S -r -b -w -R -h --help --coherent --ordered --take-read ";
        for (int at = 1; at < count; ++at) {
            const std::string name = arguments[at];
            const bool is_flag = flags.find(' ' + name + ' ') != std::string::npos;
            if (!is_flag && ++at == count) {
                throw std::invalid_argument(name + " is no option, or lacks its value");
            }
            given_[name] = is_flag ? "" : arguments[at];
        }
    }

    bool flag(const std::string& name) { return given_.erase(name) > 0; }

    std::string text(const std::string& name, const std::string& otherwise = "") {
        const auto found = given_.extract(name);
        return found ? found.mapped() : otherwise;
    }

    int number(const std::string& name, int otherwise, int least = 0) {
        const auto digits = text(name, std::to_string(otherwise));
        int value = 0;
        const auto [end, error] =
            std::from_chars(digits.data(), digits.data() + digits.size(), value);
        if (error != std::errc() || *end != 0 || value < least) {
            throw std::invalid_argument(name + " takes a number from " + std::to_string(least));
        }
        return value;
    }

    /// The position of its value among the letters, or 0.
    int choice(const std::string& name, const std::string& letters) {
        const auto letter = text(name, letters.substr(0, 1));
        const auto position = letter.size() == 1 ? letters.find(letter) : std::string::npos;
        if (position == std::string::npos) {
            throw std::invalid_argument(name + " takes one of " + letters);
        }
        return static_cast<int>(position);
    }

    /// Zero stands for `off`.
    dds::core::Duration time(const std::string& name, const dds::core::Duration& off) {
        const int milliseconds = number(name, 0);
        return milliseconds == 0 ? off : dds::core::Duration::from_millisecs(milliseconds);
    }

    void expect_no_more() const {
        if (!given_.empty()) {
            throw std::invalid_argument(given_.begin()->first + " is not supported");
        }
    }

private:
    std::map<std::string, std::string> given_;
};

void read_qos(Words& words, Options& options) {
    using dds::core::Duration;
    const auto on_both = [&](const auto& policy) {
        options.writer_qos << policy;
        options.reader_qos << policy;
    };
    words.flag("-r");
    on_both(words.flag("-b") ? Reliability::BestEffort() : Reliability::Reliable());
    const int depth = words.number("-k", 1);
    on_both(depth == 0 ? History::KeepAll() : History::KeepLast(depth));
    on_both(Durability(static_cast<DurabilityKind::Type>(words.choice("-D", "vltp"))));
    on_both(Deadline(words.time("-f", Duration::infinite())));
    on_both(DataRepresentation({words.choice("-x", "12") == 0 ? DataRepresentationId::XCDR1
                                                              : DataRepresentationId::XCDR2}));
    if (const int strength = words.number("-s", -1, -1); strength >= 0) {
        on_both(Ownership::Exclusive());
        options.writer_qos << OwnershipStrength(strength);
    }
    options.writer_qos << Lifespan(words.time("--lifespan", Duration::infinite()));
    // Only --final-instance-state disposes.
    options.writer_qos << WriterDataLifecycle::ManuallyDisposeUnregisteredInstances();
    options.reader_qos << TimeBasedFilter(words.time("--time-filter", Duration::zero()));
    if (const auto name = words.text("-p"); !name.empty()) {
        options.partition = Partition(name);
    }
    const auto scope =
        static_cast<PresentationAccessScopeKind::Type>(words.choice("--access-scope", "itg"));
    options.presentation = Presentation(scope, words.flag("--coherent"), words.flag("--ordered"));
}

} // namespace

std::optional<Options> parse_options(int count, char** arguments) {
    Words words(count, arguments);
    if (words.flag("-h") || words.flag("--help")) {
        std::cout << usage;
        return std::nullopt;
    }
    Options options;
    options.publishes = words.flag("-P");
    options.topic = words.text("-t");
    if (options.publishes == words.flag("-S") || options.topic.empty()) {
        throw std::invalid_argument("give -P or -S, and -t TOPIC; --help lists the options");
    }
    options.topics = words.number("--num-topics", 1, 1);
    options.domain = static_cast<uint32_t>(words.number("-d", 0));
    options.color = words.text("-c", options.publishes ? "BLUE" : "");
    options.iterations = words.number("--num-iterations", 0);
    const int write_period = words.number("--write-period", 33);
    const int read_period = words.number("--read-period", 100);
    options.period = std::chrono::milliseconds(options.publishes ? write_period : read_period);
    words.choice("-v", "ed");
    read_qos(words, options);

    options.instances = words.number("--num-instances", 1, 1);
    options.size = words.number("-z", options.size);
    options.size_modulo = words.number("--size-modulo", 0);
    options.payload_size = words.number("--additional-payload-size", 0);
    options.writes_in_set = words.number("--coherent-sample-count", 0);
    options.prints_writes = words.flag("-w");
    options.final_state = "-ud"[words.choice("--final-instance-state", "-ud")];

    options.filter = words.text("--cft");
    options.reads = words.flag("-R");
    options.goes_by_instance = !words.flag("--take-read");
    words.expect_no_more();
    return options;
}
