// Subscribers and readers.

#include <vigil/detail/selection.hpp>

#include "condition_state.hpp"
#include "group_listeners.hpp"

using dds::sub::AnyDataReader;
using dds::sub::status::DataState;

namespace vigil::detail {

namespace {

class SampleForwarder final : public bridge::SampleVisitor, public DeferredFailure {
public:
    explicit SampleForwarder(SampleSink& sink) : sink_(sink) {}

    void visit(std::size_t count, const bridge::SampleData& info,
               rust::Slice<const uint8_t> payload, std::size_t kept) noexcept override {
        KeptPayload hold(kept);
        const SampleFields fields{
            time_from_engine(info.timestamp),
            from_engine(info.states),
            {saturated(info.disposed_generations), saturated(info.no_writers_generations)},
            {saturated(info.sample_rank), saturated(info.generation_rank),
             saturated(info.absolute_generation_rank)},
            info.valid,
            dds::core::InstanceHandle(info.instance),
            dds::core::InstanceHandle(info.publication)};
        attempt([&] {
            sink_.put(next_++, static_cast<uint32_t>(count), fields,
                      {payload.data(), payload.size()}, hold);
        });
    }

private:
    SampleSink& sink_;
    uint32_t next_ = 0;
};

bridge::StateMasks default_masks(const EntityState& reader) {
    const uint64_t packed = reader.default_states.load(std::memory_order_relaxed);
    return {static_cast<uint16_t>(packed), static_cast<uint16_t>(packed >> 16U),
            static_cast<uint16_t>(packed >> 32U)};
}

static_assert(static_cast<int>(Selection::Instances::one) ==
              static_cast<int>(bridge::Instances::One));
static_assert(static_cast<int>(Selection::Instances::next) ==
              static_cast<int>(bridge::Instances::Next));

/// The names of the bits of a mask that are set.
std::string names_in(unsigned long mask, std::initializer_list<const char*> names) {
    std::string text;
    std::size_t count = 0;
    for (const char* name : names) {
        if ((mask & 1U) != 0) {
            text += (count++ == 0 ? "" : "|") + std::string(name);
        }
        mask >>= 1U;
    }
    if (count == names.size()) {
        return "any";
    }
    return count == 0 ? "none" : text;
}

} // namespace

void select(const AnyDataReader& reader, const Selection& selection, Mode mode, SampleSink& sink) {
    auto& state = entity_state(reader);
    sink.spares = &state.spare_samples;
    bridge::Selection request{mode == Mode::take,
                              selection.state ? to_engine(*selection.state) : default_masks(state),
                              static_cast<bridge::Instances>(selection.instances),
                              selection.instance->handle(),
                              selection.max_samples,
                              sink.keeps_payloads};
    SampleForwarder forwarder(sink);
    if (selection.query.is_nil()) {
        VIGIL_ENGINE(state.engine().select(request, forwarder));
    } else {
        auto& query = state_of<QueryState>(selection.query);
        query.apply_edits();
        if (!selection.state && query.kind() != kind::query) {
            request.states = to_engine(query.states);
        }
        VIGIL_ENGINE(state.engine().select_by(*query.query, request, forwarder));
    }
    forwarder.rethrow();
}

DataState default_filter_state(const AnyDataReader& reader) {
    const auto& state = entity_state(reader);
    state.check_open();
    return from_engine(default_masks(state));
}

void set_default_filter_state(const AnyDataReader& reader, const DataState& states) {
    auto& state = entity_state(reader);
    state.check_open();
    const auto masks = to_engine(states);
    state.default_states =
        masks.sample | uint64_t{masks.view} << 16U | uint64_t{masks.instance} << 32U;
}

std::string to_text(const DataState& state) {
    return '{' + names_in(state.sample_state().to_ulong(), {"read", "not_read"}) + ", " +
           names_in(state.view_state().to_ulong(), {"new_view", "not_new_view"}) + ", " +
           names_in(state.instance_state().to_ulong(),
                    {"alive", "not_alive_disposed", "not_alive_no_writers"}) +
           '}';
}

} // namespace vigil::detail

namespace dds::sub {

using namespace vigil::detail;
using core::status::StatusMask;
using qos::DataReaderQos;
using qos::SubscriberQos;
using vigil::bridge::EntityKind;

namespace {

AnyListener erased(SubscriberListener* listener, const StatusMask& mask) {
    return {listener, &notify_of_subscription<SubscriberListener>, mask};
}

Adopted create_subscriber(const domain::DomainParticipant& participant, const SubscriberQos& qos,
                          const AnyListener& listener) {
    return EntityState::adopt(
        VIGIL_ENGINE(engine_of(participant).create_subscriber(to_engine(qos))),
        {kind::subscriber, nullptr, participant}, listener);
}

Adopted create_reader(const Subscriber& subscriber, const topic::TopicDescription& topic,
                      const DataReaderQos& qos, const AnyListener& listener) {
    auto reader =
        VIGIL_ENGINE(engine_of(subscriber).create_reader(engine_of(topic), to_engine(qos)));
    return EntityState::adopt(
        std::move(reader), {kind::reader, entity_state(topic).type(), subscriber, topic}, listener);
}

} // namespace

Subscriber::Subscriber(const domain::DomainParticipant& participant)
    : Subscriber(participant, participant.default_subscriber_qos()) {}

Subscriber::Subscriber(const domain::DomainParticipant& participant, const SubscriberQos& qos,
                       Listener* listener, const StatusMask& mask)
    : Entity(create_subscriber(participant, qos, erased(listener, mask))) {}

Subscriber::Subscriber(const domain::DomainParticipant& participant, const SubscriberQos& qos,
                       const std::shared_ptr<Listener>& listener, const StatusMask& mask)
    : Entity(create_subscriber(participant, qos, owning(erased(listener.get(), mask), listener))) {}

void Subscriber::set_listener(const std::shared_ptr<Listener>& listener, const StatusMask& mask) {
    vigil::detail::set_listener(*this, owning(erased(listener.get(), mask), listener));
}

std::shared_ptr<SubscriberListener> Subscriber::get_listener() const {
    return std::static_pointer_cast<Listener>(owned_listener_of(*this));
}

void Subscriber::notify_datareaders() { VIGIL_ENGINE(engine_of(*this).notify_datareaders()); }

void Subscriber::listener(Listener* listener, const StatusMask& mask) {
    vigil::detail::set_listener(*this, erased(listener, mask));
}

SubscriberListener* Subscriber::listener() const {
    return static_cast<Listener*>(listener_of(*this));
}

const SubscriberQos Subscriber::qos() const { return qos_of(*this).as<SubscriberQos>(); }

void Subscriber::qos(const SubscriberQos& qos) { set_qos(*this, qos); }

DataReaderQos Subscriber::default_datareader_qos() const {
    return default_qos(*this, EntityKind::Reader).as<DataReaderQos>();
}

Subscriber& Subscriber::default_datareader_qos(const DataReaderQos& qos) {
    set_default_qos(*this, EntityKind::Reader, qos);
    return *this;
}

const domain::DomainParticipant Subscriber::participant() const {
    return domain::DomainParticipant(entity_state(*this).parent());
}

AnyDataReader::AnyDataReader(const Subscriber& subscriber,
                             const topic::TopicDescription& description, const DataReaderQos& qos,
                             const AnyListener& listener)
    : Entity(create_reader(subscriber, description, qos, listener)) {}

const Subscriber AnyDataReader::subscriber() const {
    return Subscriber(entity_state(*this).parent());
}

const topic::TopicDescription AnyDataReader::topic_description() const {
    return topic::TopicDescription(entity_state(*this).topic());
}

void AnyDataReader::wait_for_historical_data(const core::Duration& timeout) {
    VIGIL_ENGINE(engine_of(*this).wait_for_historical_data(to_engine(timeout, "the timeout")));
}

DataReaderQos AnyDataReader::qos() const { return qos_of(*this).as<DataReaderQos>(); }

void AnyDataReader::qos(const DataReaderQos& qos) { set_qos(*this, qos); }

core::status::LivelinessChangedStatus AnyDataReader::liveliness_changed_status() const {
    return take_status<core::status::LivelinessChangedStatus>(*this,
                                                              StatusKind::liveliness_changed);
}

core::status::SampleRejectedStatus AnyDataReader::sample_rejected_status() const {
    return take_status<core::status::SampleRejectedStatus>(*this, StatusKind::sample_rejected);
}

core::status::SampleLostStatus AnyDataReader::sample_lost_status() const {
    return take_status<core::status::SampleLostStatus>(*this, StatusKind::sample_lost);
}

core::status::RequestedDeadlineMissedStatus
AnyDataReader::requested_deadline_missed_status() const {
    return take_status<core::status::RequestedDeadlineMissedStatus>(
        *this, StatusKind::requested_deadline_missed);
}

core::status::RequestedIncompatibleQosStatus
AnyDataReader::requested_incompatible_qos_status() const {
    auto status = take_whole_status(*this, StatusKind::requested_incompatible_qos);
    return {status.fields, std::move(status.policies)};
}

core::status::SubscriptionMatchedStatus AnyDataReader::subscription_matched_status() const {
    return take_status<core::status::SubscriptionMatchedStatus>(*this,
                                                                StatusKind::subscription_matched);
}

} // namespace dds::sub
