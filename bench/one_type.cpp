// run.py times the compilation of this file.
#include <dds/dds.hpp>

#include "Probe.hpp"

int main() {
    dds::domain::DomainParticipant participant(0);
    dds::topic::Topic<probe::Reading> topic(participant, "readings");
    dds::sub::DataReader<probe::Reading> reader(dds::sub::Subscriber(participant), topic);
    dds::pub::DataWriter<probe::Reading> writer(dds::pub::Publisher(participant), topic);
    writer.write(probe::Reading(1, 1, "sensor"));
    return reader.take().length() == 1 ? 0 : 1;
}
