// Round trips of samples that are built and read in place. Each side touches the first byte and the
// last, as iceoryx2/src/main.rs does.
#include <vigil/in_place.hpp>

#include "channel.hpp"

namespace {

constexpr uint8_t go_on = 1, end = 2;

class InPlaceChannel : Channel {
public:
    using Channel::Channel;

    void send(uint8_t value, size_t size) {
        const auto bytes = draft_.place(draft_->bytes(), size);
        bytes[0] = bytes[size - 1] = value;
        draft_.write();
    }

    /// The value and the size.
    std::pair<uint8_t, size_t> receive() {
        while (wait(), samples_.take(reader).length() == 0) {
        }
        const auto& sample = *samples_.begin();
        const auto bytes = sample.view(sample.data().bytes());
        CHECK_EQ(bytes[0], bytes[bytes.size() - 1]);
        return {bytes[0], bytes.size()};
    }

private:
    vigil::Draft<Blob> draft_{writer};
    vigil::InPlaceSamples<Blob> samples_;
};

void round_trip(const std::string& name, size_t size) {
    const Peer peer("echoes_in_place");
    InPlaceChannel channel("ping", "pong");
    report_latency(name, 20000, [&](int) {
        channel.send(go_on, size);
        CHECK_EQ(channel.receive().second, size);
    });
    channel.send(end, size);
}

} // namespace

ROLE(echoes_in_place) {
    InPlaceChannel channel("pong", "ping");
    for (auto got = channel.receive(); got.first != end; got = channel.receive())
        channel.send(go_on, got.second);
}

CASE(in_place_round_trip_32) { round_trip("in_place_round_trip_32", 32); }
CASE(in_place_round_trip_6m) { round_trip("in_place_round_trip_6m", size_t{1920} * 1080 * 3); }
