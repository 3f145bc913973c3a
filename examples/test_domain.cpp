// A TestDomain tests a failover after an hour of silence without waiting for it.

#include <iostream>

#include <vigil/vigil.hpp>

#include "Plant.hpp"

using dds::core::Duration;
using plant::Command;
namespace policy = dds::core::policy;

int main() {
    const Duration minute(60);

    vigil::TestDomain domain;
    const auto participant = domain.participant();
    const auto qos = participant.default_topic_qos()
                     << policy::Ownership::Exclusive()
                     << policy::Liveliness::ManualByTopic(60 * minute);
    dds::topic::Topic<Command> topic(participant, "commands", qos);
    dds::sub::DataReader<Command> pump(dds::sub::Subscriber(participant), topic, qos);

    const auto controller = [&](int32_t strength) {
        return dds::pub::DataWriter<Command>(dds::pub::Publisher(participant), topic,
                                             dds::pub::qos::DataWriterQos(qos)
                                                 << policy::OwnershipStrength(strength));
    };
    auto primary = controller(2);
    auto backup = controller(1);

    // Only the owner's command reaches the pump.
    const auto in_charge = [&] {
        backup.write(Command(1, "backup", 0));
        return pump.read().begin()->data().controller();
    };

    primary.write(Command(1, "primary", 0));
    domain.advance(59 * minute);
    std::cout << "at 59 minutes: " << in_charge() << '\n';
    domain.advance(2 * minute);
    std::cout << "at 61 minutes: " << in_charge() << '\n';
}
