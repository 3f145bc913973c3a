// An Asio event loop drives a reader through the file descriptor of a WaitSet.

#include <iostream>

#include <unistd.h>

#include <asio/io_context.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <asio/post.hpp>
#include <vigil/vigil.hpp>

#include "Plant.hpp"

using plant::Reading;

/// Runs the handlers of a WaitSet's conditions from an Asio event loop.
class Dispatcher {
public:
    // Asio closes the descriptor that it is given, so it gets a duplicate.
    Dispatcher(asio::io_context& loop, const dds::core::cond::WaitSet& waitset)
        : waitset_(waitset), descriptor_(loop, dup(vigil::file_descriptor(waitset))) {
        await();
    }

private:
    void await() {
        descriptor_.async_wait(asio::posix::descriptor_base::wait_read, [this](auto error) {
            if (error) {
                return;
            }
            for (auto& condition : vigil::try_wait(waitset_, dds::core::Duration::zero())) {
                condition.dispatch();
            }
            await();
        });
    }

    dds::core::cond::WaitSet waitset_;
    asio::posix::stream_descriptor descriptor_;
};

int main() {
    asio::io_context loop;
    dds::domain::DomainParticipant participant(0);
    dds::topic::Topic<Reading> topic(participant, "temperatures");
    dds::pub::DataWriter<Reading> writer(dds::pub::Publisher(participant), topic);
    dds::sub::DataReader<Reading> reader(dds::sub::Subscriber(participant), topic);

    const auto measure = [&](double celsius) {
        asio::post(loop, [&writer, celsius] { writer.write(Reading(1, celsius)); });
    };

    dds::core::cond::WaitSet waitset;
    waitset += dds::sub::cond::ReadCondition(reader, dds::sub::status::DataState::any_data(), [&] {
        for (const auto& sample : reader.take()) {
            const Reading& reading = sample.data();
            std::cout << "sensor " << reading.sensor() << ": " << reading.celsius() << '\n';
            if (reading.celsius() < 22) {
                measure(reading.celsius() + 1);
            } else {
                loop.stop();
            }
        }
    });

    Dispatcher dispatcher(loop, waitset);
    measure(20);
    loop.run();
}
