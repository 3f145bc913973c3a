#include <dds/core/QosProvider.hpp>

#include "engine.hpp"
#include "object.hpp"

namespace dds::core {

using namespace vigil::detail;
using vigil::bridge::EntityKind;

namespace {

class ProviderState final : public Object {
public:
    static constexpr unsigned kinds = kind::qos_provider;

    explicit ProviderState(rust::Box<vigil::bridge::Profiles> loaded)
        : Object(kinds), profiles(std::move(loaded)) {}

    const rust::Box<vigil::bridge::Profiles> profiles;
};

AllPolicies look_up(const QosProvider& provider, EntityKind kind, const std::string& id) {
    const auto& profiles = *state_of<ProviderState>(provider).profiles;
    return from_engine(VIGIL_ENGINE(profiles.qos(kind, utf8(id, "the QoS's name"))));
}

} // namespace

QosProvider::QosProvider(const std::string& uri, const std::string& profile)
    : Reference(Adopted{std::make_shared<ProviderState>(VIGIL_ENGINE(vigil::bridge::load_profiles(
          utf8(uri, "the URI"), utf8(profile, "the profile's name"))))}) {}

QosProvider QosProvider::Default() {
    return QosProvider(
        Adopted{std::make_shared<ProviderState>(VIGIL_ENGINE(vigil::bridge::default_profiles()))});
}

domain::qos::DomainParticipantQos QosProvider::participant_qos(const std::string& id) const {
    return look_up(*this, EntityKind::Participant, id).as<domain::qos::DomainParticipantQos>();
}

topic::qos::TopicQos QosProvider::topic_qos(const std::string& id) const {
    return look_up(*this, EntityKind::Topic, id).as<topic::qos::TopicQos>();
}

sub::qos::SubscriberQos QosProvider::subscriber_qos(const std::string& id) const {
    return look_up(*this, EntityKind::Subscriber, id).as<sub::qos::SubscriberQos>();
}

sub::qos::DataReaderQos QosProvider::datareader_qos(const std::string& id) const {
    return look_up(*this, EntityKind::Reader, id).as<sub::qos::DataReaderQos>();
}

pub::qos::PublisherQos QosProvider::publisher_qos(const std::string& id) const {
    return look_up(*this, EntityKind::Publisher, id).as<pub::qos::PublisherQos>();
}

pub::qos::DataWriterQos QosProvider::datawriter_qos(const std::string& id) const {
    return look_up(*this, EntityKind::Writer, id).as<pub::qos::DataWriterQos>();
}

} // namespace dds::core
