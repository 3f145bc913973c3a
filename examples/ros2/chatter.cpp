// Talks and listens on ROS 2's /chatter for a few seconds. Beside it, try
//   ros2 topic echo /chatter std_msgs/msg/String
//   ros2 topic pub /chatter std_msgs/msg/String "data: hi"
// usage: ros2_chatter [COUNT]

#include <iostream>
#include <thread>

#include <vigil/vigil.hpp>

#include "String.hpp"

using std_msgs::msg::String;

int main(int count, char** arguments) try {
    const dds::domain::DomainParticipant participant(vigil::ros2::domain_id());
    const auto topic = vigil::ros2::topic<String>(participant, "/chatter");
    dds::pub::DataWriter<String> writer(dds::pub::Publisher(participant), topic,
                                        vigil::ros2::writer_qos());
    dds::sub::DataReader<String> reader(dds::sub::Subscriber(participant), topic,
                                        vigil::ros2::reader_qos());
    std::cout << topic.name() << " has the type " << topic.type_name() << '\n';

    const int greetings = count > 1 ? std::stoi(arguments[1]) : 5;
    for (int number = 1; number <= greetings; ++number) {
        writer.write(String("hello " + std::to_string(number)));
        std::this_thread::sleep_for(std::chrono::milliseconds(500));
        for (const auto& sample : reader.take()) {
            if (sample.info().valid()) {
                std::cout << "heard: " << sample.data().data() << std::endl;
            }
        }
    }
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
