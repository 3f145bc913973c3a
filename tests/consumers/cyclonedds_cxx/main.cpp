#include "dds/dds.h"
#include "dds/dds.hpp"
#include "parts/Pump.hpp"

int main() {
    dds::domain::DomainParticipant participant(org::eclipse::cyclonedds::domain::default_id());
    dds::topic::Topic<Pump> topic(participant, "Pumps");
    dds::sub::DataReader<Pump> reader(dds::sub::Subscriber(participant), topic);
    dds::pub::DataWriter<Pump> writer(dds::pub::Publisher(participant), topic);
    writer.write(Pump(4));
    dds_sleepfor(DDS_MSECS(1));
    // The identifier of a mutable type in XCDR2 is 10 or 11.
    std::cout << reader->read_cdr().begin()->data().encoding()[1] / 2 << ' '
              << reader.take().begin()->data();
}
