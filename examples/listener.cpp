// A listener is told of matches and data as they happen, on a thread of Vigil's.

#include <future>
#include <iostream>

#include <dds/dds.hpp>

#include "Plant.hpp"

using dds::core::status::StatusMask;
using plant::Reading;
using Reader = dds::sub::DataReader<Reading>;

class Printer : public dds::sub::NoOpDataReaderListener<Reading> {
public:
    void await_last_sensor() { finished_.get_future().wait(); }

private:
    void
    on_subscription_matched(Reader&,
                            const dds::core::status::SubscriptionMatchedStatus& status) override {
        std::cout << "writers: " << status.current_count() << '\n';
    }

    void on_data_available(Reader& reader) override {
        for (const auto& sample : reader.take()) {
            // An invalid sample only tells that an instance was disposed or lost its writers.
            if (!sample.info().valid()) {
                continue;
            }
            const Reading& reading = sample.data();
            std::cout << "sensor " << reading.sensor() << ": " << reading.celsius() << '\n';
            if (reading.sensor() == 3) {
                finished_.set_value();
            }
        }
    }

    std::promise<void> finished_;
};

int main() {
    dds::domain::DomainParticipant participant(0);
    dds::topic::Topic<Reading> topic(participant, "temperatures");
    dds::sub::Subscriber subscriber(participant);

    // The listener is declared first, so that it outlives the reader.
    Printer printer;
    Reader reader(subscriber, topic, subscriber.default_datareader_qos(), &printer,
                  StatusMask::subscription_matched() | StatusMask::data_available());

    dds::pub::DataWriter<Reading> writer(dds::pub::Publisher(participant), topic);
    writer << Reading(1, 20.5) << Reading(2, 21.5) << Reading(3, 22.5);
    printer.await_last_sensor();
}
