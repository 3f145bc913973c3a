// dynamic_node IDL TYPE [JSON]
//
// Writes the sample on the topic "t" whenever a line comes, or without one reads there. It prints
// what it takes and each count that changes, and ends with its input.
#include <iostream>
#include <map>
#include <poll.h>

#include <vigil/vigil.hpp>

using namespace dds::core::policy;
using dds::core::xtypes::DynamicData;

namespace {

void report(const std::string& name, int count) {
    static std::map<std::string, int> last;
    if (std::exchange(last[name], count) != count)
        std::cout << name << ' ' << count << std::endl;
}

template <class Observe, class Obey>
void serve(dds::topic::Topic<DynamicData>& topic, const Observe& observe, const Obey& obey) {
    for (std::string line;;) {
        report("inconsistent", topic.inconsistent_topic_status().total_count());
        observe();
        if (pollfd input{0, POLLIN, 0}; poll(&input, 1, 5) <= 0)
            continue;
        if (!std::getline(std::cin, line))
            return;
        obey();
    }
}

} // namespace

int main(int count, char** arguments) try {
    const auto type = vigil::type_from_idl(arguments[1], arguments[2]);
    const dds::domain::DomainParticipant participant(0);
    dds::topic::Topic<DynamicData> topic(participant, "t", type);
    const auto qos = dds::topic::qos::TopicQos() << Reliability::Reliable() << History::KeepAll()
                                                 << Durability::TransientLocal();
    if (count > 3) {
        dds::pub::DataWriter<DynamicData> writer(dds::pub::Publisher(participant), topic, qos);
        const auto observe = [&] {
            report("matched", writer.publication_matched_status().current_count());
            report("incompatible", writer.offered_incompatible_qos_status().total_count());
        };
        serve(topic, observe, [&] {
            writer.write(vigil::from_json(type, arguments[3]));
            writer.wait_for_acknowledgments(dds::core::Duration(60));
            std::cout << "acknowledged" << std::endl;
        });
        return 0;
    }
    dds::sub::DataReader<DynamicData> reader(dds::sub::Subscriber(participant), topic, qos);
    const auto observe = [&] {
        report("matched", reader.subscription_matched_status().current_count());
        for (const auto& sample : reader.take())
            if (sample.info().valid())
                std::cout << sample.data() << std::endl;
    };
    serve(topic, observe, [] {});
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
