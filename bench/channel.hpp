#pragma once

#include "node.hpp"

using probe::Blob;

// One end of a reliable two-way channel that blocks in a WaitSet.
struct Channel {
    dds::domain::DomainParticipant participant{0};
    dds::pub::DataWriter<Blob> writer = dds::core::null;
    dds::sub::DataReader<Blob> reader = dds::core::null;
    WaitSet waitset;

    Channel(const char* out, const char* in) {
        const auto qos = participant.default_topic_qos()
                         << Reliability::Reliable(ms(10000)) << History::KeepAll();
        DataWriterQos writer_qos;
        DataReaderQos reader_qos;
        writer_qos = qos;
        reader_qos = qos;
        writer = {dds::pub::Publisher(participant), dds::topic::Topic<Blob>(participant, out, qos),
                  writer_qos};
        reader = {dds::sub::Subscriber(participant), dds::topic::Topic<Blob>(participant, in, qos),
                  reader_qos};
        StatusCondition data(reader);
        data.enabled_statuses(StatusMask::data_available());
        waitset += data;
        EVENTUALLY(writer.publication_matched_status().current_count() == 1);
        EVENTUALLY(reader.subscription_matched_status().current_count() == 1);
        settle();
    }

    void wait() { waitset.wait(ms(10000)); }

    dds::sub::LoanedSamples<Blob> receive() {
        for (;;) {
            wait();
            auto samples = reader.take();
            if (samples.length() > 0)
                return samples;
        }
    }
};
