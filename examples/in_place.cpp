// A camera builds each frame in the memory that its viewers get, and a viewer looks at it there.
// Between processes on one host the code is the same, and no pixel is copied either.

#include <algorithm>
#include <iostream>

#include <dds/dds.hpp>
#include <vigil/in_place.hpp>

#include "Plant.hpp"

int main() try {
    dds::domain::DomainParticipant participant(0);
    dds::topic::Topic<plant::Image> topic(participant, "camera");
    dds::sub::DataReader<plant::Image> reader(dds::sub::Subscriber(participant), topic);
    dds::pub::DataWriter<plant::Image> writer(dds::pub::Publisher(participant), topic);

    vigil::Draft<plant::Image> draft(writer);
    draft->width(1920);
    draft->height(1080);
    vigil::InPlaceSamples<plant::Image> frames;

    for (const uint8_t brightness : {uint8_t{10}, uint8_t{20}}) {
        const auto pixels = draft.place(draft->pixels(), std::size_t{1920} * 1080 * 3);
        std::fill(pixels.begin(), pixels.end(), brightness);
        draft.write();

        for (const auto& frame : frames.take(reader)) {
            const auto seen = frame.view(frame.data().pixels());
            std::cout << frame.data().width() << " wide, brightness " << +seen[0] << ", "
                      << (seen.data() == pixels.data() ? "in place" : "copied") << '\n';
        }
    }
} catch (const std::exception& error) {
    std::cerr << "in_place: " << error.what() << '\n';
    return 1;
}
