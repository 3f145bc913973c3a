// The shapes application, with the options and the output that the OMG's interoperability tests
// (omg-dds/dds-rtps) expect of every vendor.

#include <csignal>
#include <cstdio>
#include <random>
#include <thread>

#include "Shape.hpp"
#include "options.hpp"

namespace status = dds::core::status;
using Topic = dds::topic::Topic<ShapeType>;

namespace {

volatile std::sig_atomic_t is_interrupted = 0;

class Reporter : public dds::domain::NoOpDomainParticipantListener {
    void on_inconsistent_topic(dds::topic::AnyTopic& topic,
                               const status::InconsistentTopicStatus& now) override {
        report(__func__, topic, "total " + std::to_string(now.total_count()));
    }
    void on_offered_incompatible_qos(dds::pub::AnyDataWriter& writer,
                                     const status::OfferedIncompatibleQosStatus& now) override {
        report(__func__, writer.topic_description(),
               "policy " + std::to_string(now.last_policy_id()));
    }
    void on_requested_incompatible_qos(dds::sub::AnyDataReader& reader,
                                       const status::RequestedIncompatibleQosStatus& now) override {
        report(__func__, reader.topic_description(),
               "policy " + std::to_string(now.last_policy_id()));
    }
    void on_publication_matched(dds::pub::AnyDataWriter& writer,
                                const status::PublicationMatchedStatus& now) override {
        report(__func__, writer.topic_description(),
               "matched readers " + std::to_string(now.current_count()));
    }
    void on_subscription_matched(dds::sub::AnyDataReader& reader,
                                 const status::SubscriptionMatchedStatus& now) override {
        report(__func__, reader.topic_description(),
               "matched writers " + std::to_string(now.current_count()));
    }
    void on_offered_deadline_missed(dds::pub::AnyDataWriter& writer,
                                    const status::OfferedDeadlineMissedStatus& now) override {
        report(__func__, writer.topic_description(), "total " + std::to_string(now.total_count()));
    }
    void on_requested_deadline_missed(dds::sub::AnyDataReader& reader,
                                      const status::RequestedDeadlineMissedStatus& now) override {
        report(__func__, reader.topic_description(), "total " + std::to_string(now.total_count()));
    }
    void on_liveliness_lost(dds::pub::AnyDataWriter& writer,
                            const status::LivelinessLostStatus& now) override {
        report(__func__, writer.topic_description(), "total " + std::to_string(now.total_count()));
    }
    void on_liveliness_changed(dds::sub::AnyDataReader& reader,
                               const status::LivelinessChangedStatus& now) override {
        report(__func__, reader.topic_description(), "alive " + std::to_string(now.alive_count()));
    }

    template <class AnyTopic>
    static void report(const char* callback, const AnyTopic& topic, const std::string& detail) {
        std::printf("%s() topic: '%s'  type: '%s' : %s\n", callback, topic.name().c_str(),
                    topic.type_name().c_str(), detail.c_str());
    }
};

std::string numbered(const std::string& name, int number) {
    return number == 0 ? name : name + std::to_string(number);
}

void print(const std::string& topic, const ShapeType& shape) {
    const auto& payload = shape.additional_payload_size();
    const auto last = payload.empty() ? "" : " {" + std::to_string(payload.back()) + '}';
    std::printf("%-10s %-10s %03d %03d [%d]%s\n", topic.c_str(), shape.color().c_str(), shape.x(),
                shape.y(), shape.shapesize(), last.c_str());
}

template <class Round>
void repeat(const Options& options, const Round& round) {
    for (int count = 0;
         is_interrupted == 0 && (options.iterations == 0 || count < options.iterations); ++count) {
        round(count);
        std::this_thread::sleep_for(options.period);
    }
}

/// A coordinate that bounces between 0 and its limit.
class Bouncing {
public:
    Bouncing(int limit, std::random_device& random)
        : limit_(limit), distance_(static_cast<int>(random() % 200)),
          speed_(1 + static_cast<int>(random() % 5)) {}

    int next() {
        distance_ = (distance_ + speed_) % (2 * limit_);
        return std::abs(limit_ - distance_);
    }

private:
    int limit_, distance_, speed_;
};

void publish(const Options& options, const dds::domain::DomainParticipant& participant,
             const std::vector<Topic>& topics) {
    const dds::pub::Publisher publisher(
        participant, dds::pub::qos::PublisherQos() << options.partition << options.presentation);
    std::vector<dds::pub::DataWriter<ShapeType>> writers;
    for (const auto& topic : topics) {
        std::printf("Create writer for topic: %s color: %s\n", topic.name().c_str(),
                    options.color.c_str());
        writers.emplace_back(publisher, topic, options.writer_qos);
    }
    ShapeType shape;
    shape.additional_payload_size().assign(static_cast<std::size_t>(options.payload_size), 255);
    const auto for_each_instance = [&](const auto& action) {
        for (auto& writer : writers) {
            for (int instance = 0; instance < options.instances; ++instance) {
                shape.color(numbered(options.color, instance));
                action(writer);
            }
        }
    };

    std::random_device random;
    Bouncing x(240, random);
    Bouncing y(270, random);
    std::optional<dds::pub::CoherentSet> set;
    const int set_length = options.presentation.coherent_access() ? options.writes_in_set : 0;
    repeat(options, [&](int round) {
        shape.x(x.next());
        shape.y(y.next());
        shape.shapesize(options.size > 0
                            ? options.size
                            : 1 + (options.size_modulo > 0 ? round % options.size_modulo : round));
        if (set_length > 0 && !set) {
            std::puts("Started Coherent Set");
            set.emplace(publisher);
        }
        for_each_instance([&](auto& writer) {
            try {
                writer.write(shape);
            } catch (const dds::core::TimeoutError& error) {
                std::fprintf(stderr, "shapes: %s\n", error.what());
                return;
            }
            if (options.prints_writes) {
                print(writer.topic().name(), shape);
            }
        });
        if (set && (round + 1) % set_length == 0) {
            std::puts("Finished Coherent Set");
            set.reset();
        }
    });
    set.reset();
    for_each_instance([&](auto& writer) {
        if (options.final_state == 'd') {
            writer.dispose_instance(shape);
        } else if (options.final_state == 'u') {
            writer.unregister_instance(shape);
        }
    });
}

void show(const Options& options, dds::sub::DataReader<ShapeType>& reader) {
    using dds::sub::status::InstanceState;
    const auto topic = reader.topic_description().name();
    for (auto previous = dds::core::InstanceHandle::nil();;) {
        auto selector = reader.select();
        if (options.goes_by_instance) {
            selector.next_instance(previous);
        }
        const auto samples = options.reads ? selector.read() : selector.take();
        for (const auto& sample : samples) {
            if (sample.info().valid()) {
                print(topic, sample.data());
            }
            const auto state = sample.info().state().instance_state();
            if (state != InstanceState::alive()) {
                const char* const name =
                    state == InstanceState::not_alive_disposed() ? "DISPOSED" : "NO_WRITERS";
                std::printf("%-10s %-10s NOT_ALIVE_%s_INSTANCE_STATE\n", topic.c_str(),
                            sample.data().color().c_str(), name);
            }
            previous = sample.info().instance_handle();
        }
        if (samples.length() == 0 || !options.goes_by_instance) {
            return;
        }
    }
}

void subscribe(const Options& options, const dds::domain::DomainParticipant& participant,
               const std::vector<Topic>& topics) {
    const auto& presentation = options.presentation;
    const dds::sub::Subscriber subscriber(participant, dds::sub::qos::SubscriberQos()
                                                           << options.partition << presentation);
    std::vector<dds::sub::DataReader<ShapeType>> readers;
    for (const auto& topic : topics) {
        if (options.filter.empty() && options.color.empty()) {
            std::printf("Create reader for topic: %s\n", topic.name().c_str());
            readers.emplace_back(subscriber, topic, options.reader_qos);
            continue;
        }
        const auto filter = options.filter.empty()
                                ? dds::topic::Filter("color = %0", {options.color})
                                : dds::topic::Filter(options.filter);
        const dds::topic::ContentFilteredTopic<ShapeType> filtered(
            topic, topic.name() + "_filtered", filter);
        std::printf("Create reader for topic: %s\n", filtered.name().c_str());
        readers.emplace_back(subscriber, filtered, options.reader_qos);
    }
    repeat(options, [&](int round) {
        std::optional<dds::sub::CoherentAccess> access;
        if (presentation.coherent_access()) {
            std::printf("Reading coherent sets, iteration %d\n", round);
        }
        if (presentation.ordered_access()) {
            std::printf("Reading with ordered access, iteration %d\n", round);
        }
        if (presentation.coherent_access() || presentation.ordered_access()) {
            access.emplace(subscriber);
        }
        for (auto& reader : readers) {
            show(options, reader);
        }
    });
}

} // namespace

int main(int count, char** arguments) try {
    std::setvbuf(stdout, nullptr, _IOLBF, 0);
    const auto options = parse_options(count, arguments);
    if (!options) {
        return 0;
    }
    for (const int number : {SIGINT, SIGTERM}) {
        std::signal(number, [](int /*number*/) { is_interrupted = 1; });
    }
    Reporter reporter;
    const dds::domain::DomainParticipant participant(options->domain,
                                                     dds::domain::qos::DomainParticipantQos(),
                                                     &reporter, status::StatusMask::all());
    std::vector<Topic> topics;
    for (int number = 0; number < options->topics; ++number) {
        std::printf("Create topic: %s\n", numbered(options->topic, number).c_str());
        topics.emplace_back(participant, numbered(options->topic, number));
    }
    (options->publishes ? publish : subscribe)(*options, participant, topics);
    std::puts("Done.");
} catch (const std::exception& error) {
    std::fprintf(stderr, "shapes: %s\n", error.what());
    return 1;
}
