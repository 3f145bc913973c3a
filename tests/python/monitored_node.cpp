// monitored_node NAME TOPIC writer|reader [best-effort] [deadline] [exclusive] [strong]
//
// A writer writes the last line of its input twenty times a second, unless that line is empty.
#include <iostream>
#include <poll.h>
#include <set>

#include <vigil/vigil.hpp>

using namespace dds::core::policy;
using dds::core::xtypes::DynamicData;

int main(int count, char** arguments) try {
    const std::set<std::string> options(arguments + 3, arguments + count);
    const auto type = vigil::type_from_idl("struct Note { string text; };", "Note");
    const dds::domain::DomainParticipant participant(0, dds::domain::qos::DomainParticipantQos()
                                                            << EntityName(arguments[1]));
    const dds::topic::Topic<DynamicData> topic(participant, arguments[2], type);
    auto qos =
        dds::topic::qos::TopicQos()
        << (options.count("best-effort") ? Reliability::BestEffort() : Reliability::Reliable());
    if (options.count("deadline"))
        qos << Deadline(dds::core::Duration(2));
    if (options.count("exclusive"))
        qos << Ownership::Exclusive();
    if (options.count("reader")) {
        const dds::sub::DataReader<DynamicData> reader(dds::sub::Subscriber(participant), topic,
                                                       qos);
        std::cin.ignore(std::numeric_limits<std::streamsize>::max());
        return 0;
    }
    dds::pub::DataWriter<DynamicData> writer(
        dds::pub::Publisher(participant), topic,
        dds::pub::qos::DataWriterQos(qos) << OwnershipStrength(options.count("strong") ? 2 : 1));
    // Unbuffered, so that `poll` sees all that has not been read.
    std::setvbuf(stdin, nullptr, _IONBF, 0);
    DynamicData sample(type);
    for (std::string text = arguments[1];;) {
        if (pollfd input{0, POLLIN, 0}; poll(&input, 1, 50) > 0 && !std::getline(std::cin, text))
            return 0;
        sample.value("text", text);
        if (!text.empty())
            writer.write(sample);
    }
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
