// Sends a sample, receives one, or both: app send|receive|both TOPIC
#include <iostream>
#include <string>

#include "Gauge_DCPS.hpp"

namespace {

using dds::core::policy::Durability;
using dds::core::policy::Reliability;
using dds::core::status::StatusMask;

const dds::core::Duration patience(30);

void wait_for(const dds::core::Entity& entity, StatusMask status) {
    dds::core::cond::StatusCondition condition(entity);
    condition.enabled_statuses(status);
    dds::core::cond::WaitSet waitset;
    waitset += condition;
    waitset.wait(patience);
}

void receive(const dds::topic::Topic<plant::Gauge>& topic) {
    dds::sub::Subscriber subscriber(topic.domain_participant());
    auto qos = subscriber.default_datareader_qos();
    qos << Reliability::Reliable() << Durability::TransientLocal();
    dds::sub::DataReader<plant::Gauge> reader(subscriber, topic, qos);
    wait_for(reader, StatusMask::data_available());
    for (const auto& sample : reader.take()) {
        std::cout << "gauge " << sample.data().id() << " reads " << sample.data().value()
                  << " in revision " << plant::GAUGE_REVISION << '\n';
    }
}

} // namespace

int main(int argc, char** argv) {
    if (argc != 3) {
        return 2;
    }
    const std::string role = argv[1];
    dds::domain::DomainParticipant participant(0);
    dds::topic::Topic<plant::Gauge> topic(participant, argv[2]);
    if (role == "receive") {
        receive(topic);
        return 0;
    }

    dds::pub::Publisher publisher(participant);
    auto qos = publisher.default_datawriter_qos();
    qos << Durability::TransientLocal();
    dds::pub::DataWriter<plant::Gauge> writer(publisher, topic, qos);
    writer << plant::Gauge(7, 2.5, plant::Unit::PASCAL);
    if (role == "both") {
        receive(topic);
        return 0;
    }
    // Stay until a reader has come and gone.
    do {
        wait_for(writer, StatusMask::publication_matched());
    } while (writer.publication_matched_status().current_count() > 0);
}
