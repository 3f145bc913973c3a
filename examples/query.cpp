// A QueryCondition picks samples by their content, and its parameters can change.

#include <iostream>

#include <dds/dds.hpp>

#include "Plant.hpp"

using plant::Reading;

int main() {
    dds::domain::DomainParticipant participant(0);
    dds::topic::Topic<Reading> topic(participant, "temperatures");
    dds::pub::DataWriter<Reading> writer(dds::pub::Publisher(participant), topic);
    dds::sub::DataReader<Reading> reader(dds::sub::Subscriber(participant), topic);

    dds::sub::cond::QueryCondition hot(reader, "celsius > %0 ORDER BY celsius", {"30"},
                                       dds::sub::status::DataState::any());
    dds::core::cond::WaitSet waitset;
    waitset += hot;

    const auto take_hot_sensors = [&] {
        waitset.wait(dds::core::Duration(5));
        std::cout << "above " << *hot.begin() << ':';
        for (const auto& sample : reader.select().content(hot).take()) {
            std::cout << ' ' << sample.data().sensor();
        }
        std::cout << '\n';
    };

    writer << Reading(1, 18) << Reading(2, 45) << Reading(3, 25) << Reading(4, 31);
    take_hot_sensors();

    // The other samples are still in the reader, and one of them passes the new limit.
    const std::vector<std::string> lower_limit{"20"};
    hot.parameters(lower_limit.begin(), lower_limit.end());
    take_hot_sensors();
}
