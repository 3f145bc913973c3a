// A WaitSet runs handlers on the application's own thread: here one for data, and one to stop.

#include <iostream>
#include <thread>

#include <dds/dds.hpp>

#include "Plant.hpp"

using plant::Reading;
namespace policy = dds::core::policy;

int main() {
    dds::domain::DomainParticipant participant(0);
    dds::topic::Topic<Reading> topic(participant, "temperatures");
    dds::pub::DataWriter<Reading> writer(dds::pub::Publisher(participant), topic);
    dds::sub::DataReader<Reading> reader(dds::sub::Subscriber(participant), topic,
                                         dds::sub::qos::DataReaderQos()
                                             << policy::Reliability::Reliable()
                                             << policy::History::KeepAll());

    dds::sub::cond::ReadCondition has_data(reader, dds::sub::status::DataState::any(), [&] {
        for (const auto& sample : reader.take()) {
            if (sample.info().valid()) {
                const Reading& reading = sample.data();
                std::cout << "sensor " << reading.sensor() << ": " << reading.celsius() << '\n';
            }
        }
    });
    dds::core::cond::GuardCondition stop;

    dds::core::cond::WaitSet waitset;
    waitset += has_data;
    waitset += stop;

    std::thread sensor([&] {
        writer << Reading(1, 21) << Reading(1, 22) << Reading(1, 23);
        stop.trigger_value(true);
    });
    while (!stop.trigger_value() || has_data.trigger_value()) {
        waitset.dispatch();
    }
    sensor.join();
    std::cout << "stopped\n";
}
