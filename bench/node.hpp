// The entities that Vigil's workloads start from.
#pragma once

#include <dds/dds.hpp>

#include "Probe.hpp"
#include "harness.hpp"

using namespace dds::core::cond;
using namespace dds::core::policy;
using namespace dds::sub::status;
using dds::core::Duration;
using dds::core::status::StatusMask;
using dds::pub::qos::DataWriterQos;
using dds::sub::qos::DataReaderQos;
using probe::Reading;
using Reader = dds::sub::DataReader<Reading>;
using Writer = dds::pub::DataWriter<Reading>;

inline Duration ms(long count) { return Duration::from_millisecs(count); }

// One participant with a topic, a publisher and a subscriber.
struct Node {
    std::string name = "readings";
    dds::domain::DomainParticipant participant{0};
    dds::topic::Topic<Reading> topic{participant, name};
    dds::pub::Publisher publisher{participant};
    dds::sub::Subscriber subscriber{participant};

    template <class... Policies>
    DataWriterQos writer_qos(const Policies&... policies) {
        DataWriterQos qos = publisher.default_datawriter_qos();
        ((qos << Reliability::Reliable() << WriterDataLifecycle(false)) << ... << policies);
        return qos;
    }
    template <class... Policies>
    DataReaderQos reader_qos(const Policies&... policies) {
        DataReaderQos qos = subscriber.default_datareader_qos();
        ((qos << Reliability::Reliable() << History::KeepAll()) << ... << policies);
        return qos;
    }
    template <class... Policies>
    Writer writer(const Policies&... policies) {
        return Writer(publisher, topic, writer_qos(policies...));
    }
    template <class... Policies>
    Reader reader(const Policies&... policies) {
        return Reader(subscriber, topic, reader_qos(policies...));
    }
};

inline void await_readers(Writer& writer, int count = 1) {
    EVENTUALLY(writer.publication_matched_status().current_count() == count);
}
