// Dynamic data, and the topics that carry it.

#include <ostream>

#include <dds/topic/Topic.hpp>
#include <vigil/dynamic.hpp>

#include "dynamic_type.hpp"
#include "entity_state.hpp"

using namespace dds::core::xtypes;
using dds::core::Entity;
using vigil::detail::DataState;
using vigil::detail::Payload;

namespace vigil::detail {

class DataState {
public:
    explicit DataState(rust::Box<bridge::DynamicData> data) : engine(std::move(data)) {}

    rust::Box<bridge::DynamicData> engine;
};

} // namespace vigil::detail

namespace {

DynamicData adopt_data(rust::Box<vigil::bridge::DynamicData> data) {
    return DynamicData(std::make_shared<DataState>(std::move(data)));
}

rust::Str checked(const std::string& path) { return vigil::detail::utf8(path, "the path"); }

rust::Slice<const uint8_t> slice_of(Payload bytes) { return {bytes.data, bytes.size}; }

} // namespace

namespace dds::core::xtypes {

DynamicData::DynamicData(const DynamicType& type)
    : DynamicData(adopt_data(VIGIL_ENGINE(vigil::detail::engine_of(type).new_data()))) {}

const DataState& DynamicData::delegate() const {
    if (!state_) {
        throw PreconditionNotMetError("this DynamicData has no type; construct it with one");
    }
    return *state_;
}

DataState& DynamicData::unshared() {
    if (state_.use_count() != 1) {
        state_ = std::make_shared<DataState>(delegate().engine->duplicate());
    }
    // Another thread may have read it through a copy that is gone now.
    std::atomic_thread_fence(std::memory_order_acquire);
    return *state_;
}

DynamicType DynamicData::type() const {
    return vigil::detail::adopt(delegate().engine->dynamic_type());
}

MemberType DynamicData::member_type(uint32_t id) const { return type().delegate().member(id); }

MemberType DynamicData::member_type(const std::string& name) const {
    return type().delegate().member(name);
}

std::string DynamicData::path_of(uint32_t id) const {
    return std::string(VIGIL_ENGINE(delegate().engine->path_of(id)));
}

bool DynamicData::member_exists(const std::string& path) const {
    return VIGIL_ENGINE(delegate().engine->has(checked(path)));
}

uint32_t DynamicData::length(const std::string& path) const {
    return static_cast<uint32_t>(VIGIL_ENGINE(delegate().engine->length(checked(path))));
}

DynamicData& DynamicData::resize(const std::string& path, uint32_t length) {
    VIGIL_ENGINE(unshared().engine->resize(checked(path), length));
    return *this;
}

std::vector<std::string> DynamicData::keys(const std::string& path) const {
    const auto all = VIGIL_ENGINE(delegate().engine->keys(checked(path)));
    return {all.begin(), all.end()};
}

DynamicData& DynamicData::clear_member(const std::string& path) {
    VIGIL_ENGINE(unshared().engine->clear(checked(path)));
    return *this;
}

bool DynamicData::operator==(const DynamicData& other) const {
    return state_ && other.state_ ? state_->engine->equals(*other.state_->engine)
                                  : state_ == other.state_;
}

uint64_t DynamicData::integer(const std::string& path, TypeKind within) const {
    return VIGIL_ENGINE(delegate().engine->integer(checked(path), within));
}

double DynamicData::number(const std::string& path, bool is_single) const {
    return VIGIL_ENGINE(delegate().engine->number(checked(path), is_single));
}

std::string DynamicData::text(const std::string& path) const {
    const auto bytes = VIGIL_ENGINE(delegate().engine->text(checked(path)));
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

DynamicData DynamicData::part(const std::string& path) const {
    return adopt_data(VIGIL_ENGINE(delegate().engine->part(checked(path))));
}

DynamicData DynamicData::blank(const std::string& path) const {
    return adopt_data(VIGIL_ENGINE(delegate().engine->blank(checked(path))));
}

Payload DynamicData::numbers(const std::string& path, TypeKind kind) const {
    const auto bytes = delegate().engine->numbers(checked(path), kind);
    return {bytes.data(), bytes.size()};
}

void DynamicData::set_integer(const std::string& path, uint64_t bits, bool is_signed) {
    VIGIL_ENGINE(unshared().engine->set_integer(checked(path), bits, is_signed));
}

void DynamicData::set_number(const std::string& path, double number) {
    VIGIL_ENGINE(unshared().engine->set_number(checked(path), number));
}

void DynamicData::set_text(const std::string& path, const std::string& text) {
    VIGIL_ENGINE(unshared().engine->set_text(checked(path), text));
}

void DynamicData::set_part(const std::string& path, const DynamicData& part) {
    // If the part is this very value, the copy keeps it apart from what changes.
    const DynamicData source = part; // NOLINT(performance-unnecessary-copy-initialization)
    VIGIL_ENGINE(unshared().engine->set_part(checked(path), *source.delegate().engine));
}

bool DynamicData::set_numbers(const std::string& path, TypeKind kind, Payload bytes) {
    return VIGIL_ENGINE(unshared().engine->set_numbers(checked(path), kind, slice_of(bytes)));
}

std::ostream& operator<<(std::ostream& out, const DynamicData& data) {
    return out << vigil::to_json(data);
}

} // namespace dds::core::xtypes

namespace vigil {

std::string to_json(const DynamicData& data) {
    return std::string(data.delegate().engine->to_json());
}

DynamicData from_json(const DynamicType& type, const std::string& json) {
    return adopt_data(VIGIL_ENGINE(detail::engine_of(type).parse_json(json)));
}

} // namespace vigil

namespace vigil::detail {

const TypeInfo& Codec<DynamicData>::info() {
    static const TypeInfo info{"DynamicData", ""};
    return info;
}

Codec<DynamicData>::Encoded Codec<DynamicData>::encode(const Entity& endpoint, const Data& sample) {
    const auto bytes = VIGIL_ENGINE(engine_of(endpoint).encode(*sample.delegate().engine));
    return {{bytes.data(), bytes.data() + bytes.size()}};
}

void Codec<DynamicData>::write(const Entity& writer, const Data& sample,
                               dds::core::InstanceHandle instance,
                               const dds::core::Time& timestamp) {
    VIGIL_ENGINE(engine_of(writer).write_dynamic(*sample.delegate().engine, instance->handle(),
                                                 given_timestamp(timestamp)));
}

void Codec<DynamicData>::decode(const Entity& endpoint, Payload payload, Data& sample) {
    sample = adopt_data(VIGIL_ENGINE(engine_of(endpoint).decode(slice_of(payload))));
}

Adopted create_dynamic_topic(const dds::domain::DomainParticipant& participant,
                             const std::string& name, const DynamicType& type,
                             const AllPolicies& qos, const AnyListener& listener) {
    const auto descriptor = VIGIL_ENGINE(engine_of(type).descriptor());
    return EntityState::adopt(
        VIGIL_ENGINE(engine_of(participant)
                         .create_topic(utf8(name, "the topic's name"), type.name(), descriptor,
                                       to_engine(qos))),
        {kind::topic, &Codec<DynamicData>::info(), participant, dds::core::null, name, type.name()},
        listener);
}

} // namespace vigil::detail
