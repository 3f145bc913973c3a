// In what datagrams, and how fast, the fragments of a sample leave.

#include "dds/ddsi/ddsi_endpoint.h"
#include "network.h"

// Cyclone's default MaxMessageSize. Any other is the user's choice.
#define USUAL_DATAGRAM 14720
// Below UDP's limit, with room for the codes that authenticate it to each reader.
#define LARGE_DATAGRAM 60000
#define CAUTION_AFTER_A_LOSS DDS_SECS(60)

// A sample that would overflow a reader's buffer leaves at one buffer in this time, and in so many
// bursts. For Linux's stock buffer that is nearly the speed of gigabit Ethernet.
#define TIME_FOR_A_BUFFER DDS_MSECS(4)
#define BURSTS_IN_A_BUFFER 8

// Much of the kernel's work is for each datagram, but one lost packet loses its whole datagram. So
// they are large only while every reader would tell of a loss, and none has. That also serves a
// reader that cannot receive them.
uint32_t vigil_datagram_size_for(const struct ddsi_writer* writer) {
    const uint32_t configured = writer->e.gv->config.max_msg_size;
    if (configured != USUAL_DATAGRAM || writer->num_reliable_readers < writer->num_readers ||
        writer->retransmitting)
        return configured;
    const bool has_lost_lately =
        writer->t_rexmit_end.v != 0 &&
        ddsrt_time_elapsed().v - writer->t_rexmit_end.v < CAUTION_AFTER_A_LOSS;
    return has_lost_lately ? configured : LARGE_DATAGRAM;
}

// Reliable readers ask for what they missed, at their own pace. The kernel counts a packet at up to
// twice its size.
struct vigil_pace vigil_pace_for(const struct ddsi_writer* writer, uint32_t sample_size) {
    const bool is_needed = writer->num_reliable_readers < writer->num_readers &&
                           sample_size > writer->min_receive_buffer_size / 2;
    return is_needed
               ? (struct vigil_pace){.burst = writer->min_receive_buffer_size / BURSTS_IN_A_BUFFER,
                                     .began = ddsrt_time_monotonic()}
               : (struct vigil_pace){0};
}

// Time that was lost is not made up for, as that would take a longer burst.
void vigil_keep_pace(struct vigil_pace* pace, uint32_t bytes) {
    if (pace->burst == 0 || (pace->sent += bytes) < pace->burst)
        return;
    const dds_duration_t due = TIME_FOR_A_BUFFER / BURSTS_IN_A_BUFFER * pace->sent / pace->burst;
    const dds_duration_t spent = ddsrt_time_monotonic().v - pace->began.v;
    if (spent < due)
        dds_sleepfor(due - spent);
    pace->sent = 0;
    pace->began = ddsrt_time_monotonic();
}
