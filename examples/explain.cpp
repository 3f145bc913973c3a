// vigil::explain answers "why is there no data?" with both values and the fix.

#include <iostream>

#include <vigil/vigil.hpp>

#include "Plant.hpp"

using dds::core::Duration;
using plant::Reading;
namespace policy = dds::core::policy;

int main() {
    dds::domain::DomainParticipant participant(0);
    dds::topic::Topic<Reading> topic(participant, "temperatures");
    dds::pub::Publisher publisher(participant);

    dds::sub::DataReader<Reading> reader(dds::sub::Subscriber(participant), topic,
                                         dds::sub::qos::DataReaderQos()
                                             << policy::Reliability::Reliable()
                                             << policy::Liveliness::Automatic(Duration(1)));

    auto offer = publisher.default_datawriter_qos()
                 << policy::Reliability::BestEffort() << policy::Liveliness::Automatic(Duration(5));
    dds::pub::DataWriter<Reading> writer(publisher, topic, offer);
    for (const vigil::Mismatch& mismatch : vigil::explain(reader)) {
        std::cout << mismatch.text() << '\n';
    }

    offer << policy::Reliability::Reliable() << policy::Liveliness::Automatic(Duration(1));
    writer = dds::pub::DataWriter<Reading>(publisher, topic, offer);
    std::cout << "mismatches after the fix: " << vigil::explain(reader).size() << '\n';
}
