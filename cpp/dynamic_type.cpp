// Dynamic types: building them, and looking into them.

#include "dynamic_type.hpp"

#include <dds/core/ddscore.hpp>
#include <vigil/dynamic.hpp>

#include "entity_state.hpp"

using namespace dds::core::xtypes;
using dds::core::InvalidArgumentError;
using vigil::detail::adopt;
using vigil::detail::engine_of;
using vigil::detail::utf8;
namespace bridge = vigil::bridge;

namespace {

using Annotations = std::vector<Annotation>;

Annotations without(Annotations annotations, AnnotationKind kind) {
    const auto has_kind = [&](const Annotation& one) { return one.kind() == kind; };
    annotations.erase(std::remove_if(annotations.begin(), annotations.end(), has_kind),
                      annotations.end());
    return annotations;
}

Annotations with(const Annotations& annotations, const Annotation& added) {
    auto all = without(annotations, added.kind());
    all.push_back(added);
    return all;
}

Annotations annotations_of(const bridge::TypeData& type) {
    if ((type.kind & TypeKind::AGGREGATION_TYPE) == 0) {
        return {};
    }
    return {annotation::Extensibility(static_cast<ExtensibilityKind::Type>(type.extensibility))};
}

Annotations annotations_of(const bridge::MemberData& member) {
    Annotations all{annotation::Id(member.id)};
    const std::pair<bool, Annotation> marks[] = {
        {member.key, annotation::Key()},
        {member.optional, annotation::Optional()},
        {member.external, annotation::Shared()},
        {member.must_understand, annotation::MustUnderstand()}};
    for (const auto& [is_set, mark] : marks) {
        if (is_set) {
            all.push_back(mark);
        }
    }
    return all;
}

/// Collects a struct or a union for the engine.
class Aggregate {
public:
    Aggregate(const std::string& name, const Annotations& annotations)
        : name_(name), draft_(bridge::new_aggregate(utf8(name, "the type's name"))) {
        for (const auto& one : annotations) {
            if (one.kind() == AnnotationKind::EXTENSIBILITY_ANNOTATION_TYPE) {
                draft_->set_extensibility(static_cast<uint32_t>(
                    ExtensibilityAnnotation(one).extensibility_kind().underlying()));
            } else if (one.kind() != AnnotationKind::NESTED_ANNOTATION_TYPE) {
                throw InvalidArgumentError(name + " has an annotation that is for a member");
            }
        }
    }

    void add(const MemberType& member, rust::Vec<int64_t> labels = {}, bool is_default = false) {
        if (without(member.annotations(), AnnotationKind::EXTENSIBILITY_ANNOTATION_TYPE) !=
            member.annotations()) {
            throw InvalidArgumentError(name_ + '.' + member.name() +
                                       " has an annotation that is for a type");
        }
        draft_->add_member({std::string(utf8(member.name(), "a member's name")), member.has_id(),
                            member.has_id() ? member.get_id() : 0, member.is_key(),
                            member.is_optional(), member.is_must_understand(), member.is_shared(),
                            std::move(labels), is_default},
                           engine_of(member.type()));
    }

    DynamicType to_struct(const DynamicType* parent, const std::vector<MemberType>& members) {
        for (const auto& member : members) {
            add(member);
        }
        return adopt(VIGIL_ENGINE(parent == nullptr ? draft_->to_struct()
                                                    : draft_->to_heir(engine_of(*parent))));
    }

    DynamicType to_union(const DynamicType& discriminator,
                         const std::vector<UnionCase<int64_t>>& cases) {
        for (const auto& one : cases) {
            add(one.member(),
                one.is_default() ? rust::Vec<int64_t>() : rust::Vec<int64_t>{one.discriminator()},
                one.is_default());
        }
        return adopt(VIGIL_ENGINE(draft_->to_union(engine_of(discriminator))));
    }

private:
    std::string name_;
    rust::Box<bridge::Aggregate> draft_;
};

StructType rebuilt(const StructType& type, const std::vector<MemberType>& members,
                   const Annotations& annotations) {
    return type.has_parent() ? StructType(type.name(), type.parent(), members, annotations)
                             : StructType(type.name(), members, annotations);
}

DynamicType enumeration(const std::string& name, const std::vector<EnumMember>& members) {
    rust::Vec<bridge::Enumerator> all;
    for (const auto& member : members) {
        all.push_back({std::string(utf8(member.name(), "an enumerator's name")), member.ordinal()});
    }
    return adopt(VIGIL_ENGINE(bridge::enum_type(utf8(name, "the type's name"), std::move(all))));
}

const DynamicType& other_part(const DynamicType& type, std::size_t index) {
    return type.delegate().parts().others.at(index);
}

} // namespace

namespace vigil::detail {

TypeState::TypeState(rust::Box<bridge::DynamicType> type)
    : engine(std::move(type)), data(engine->describe()), name(data.name),
      annotations(annotations_of(data)) {}

const TypeState::Parts& TypeState::parts() const {
    std::call_once(has_parts_, [&] {
        Parts made;
        for (const auto& member : data.members) {
            made.members.emplace_back(std::string(member.name),
                                      adopt(engine->part(made.members.size())),
                                      annotations_of(member));
        }
        for (std::size_t index = made.members.size(); index < data.parts; ++index) {
            made.others.push_back(adopt(engine->part(index)));
        }
        parts_ = std::move(made);
    });
    return parts_;
}

template <class Test>
const MemberType& TypeState::find(const Test& test, const std::string& wanted) const {
    for (const TypeState* type = this; type != nullptr;) {
        const auto& [members, others] = type->parts();
        if (const auto found = std::find_if(members.begin(), members.end(), test);
            found != members.end()) {
            return *found;
        }
        type = data.kind == TypeKind::STRUCTURE_TYPE && !others.empty() ? &others[0].delegate()
                                                                        : nullptr;
    }
    throw InvalidArgumentError(name + " has no member " + wanted);
}

const MemberType& TypeState::member(uint32_t id) const {
    return find([&](const MemberType& one) { return one.get_id() == id; },
                "with the id " + std::to_string(id));
}

const MemberType& TypeState::member(const std::string& member_name) const {
    return find([&](const MemberType& one) { return one.name() == member_name; },
                '"' + member_name + '"');
}

DynamicType primitive_of(TypeKind kind) {
    return adopt(VIGIL_ENGINE(bridge::simple_type(kind, CollectionType::UNBOUNDED)));
}

DynamicType type_described_by(const TypeInfo& type) {
    return adopt(VIGIL_ENGINE(bridge::described_type(type.name, type.descriptor)));
}

AnyUnionType::AnyUnionType(const std::string& name, const DynamicType& discriminator,
                           const Cases& cases, const Annotations& annotations)
    : DynamicType(Aggregate(name, annotations).to_union(discriminator, cases)) {}

const DynamicType& AnyUnionType::discriminator_type() const { return other_part(*this, 0); }
const MemberType& AnyUnionType::member(uint32_t id) const { return delegate().member(id); }
const MemberType& AnyUnionType::member(const std::string& name) const {
    return delegate().member(name);
}

AnyUnionType::Cases AnyUnionType::cases() const {
    Cases all;
    auto member = delegate().parts().members.begin();
    for (const auto& data : delegate().data.members) {
        for (const int64_t label : data.labels) {
            all.emplace_back(label, *member);
        }
        if (data.is_default) {
            all.emplace_back(*member);
        }
        ++member;
    }
    return all;
}

} // namespace vigil::detail

namespace dds::core::xtypes {

DynamicType::DynamicType(const DynamicType& type, TypeKind wanted) : DynamicType(type) {
    if (kind() != wanted) {
        throw InvalidDowncastError(name() + " is another kind of type");
    }
}

TypeKind DynamicType::kind() const { return static_cast<TypeKind::Type>(state_->data.kind); }
const std::string& DynamicType::name() const { return state_->name; }
const Annotations& DynamicType::annotations() const { return state_->annotations; }

bool DynamicType::operator==(const DynamicType& other) const {
    return state_->engine->equals(engine_of(other));
}

uint32_t CollectionType::bounds() const { return delegate().data.bound; }

StringType::StringType(uint32_t bounds)
    : StringType(adopt(VIGIL_ENGINE(bridge::simple_type(TypeKind::STRING_TYPE, bounds)))) {}

WStringType::WStringType(uint32_t bounds)
    : WStringType(adopt(VIGIL_ENGINE(bridge::simple_type(TypeKind::WSTRING_TYPE, bounds)))) {}

SequenceType::SequenceType(const DynamicType& element, uint32_t bounds)
    : SequenceType(from(adopt(VIGIL_ENGINE(engine_of(element).sequence(bounds))))) {}

const DynamicType& SequenceType::content_type() const { return other_part(*this, 0); }

ArrayType::ArrayType(const DynamicType& element, uint32_t length)
    : ArrayType(adopt(VIGIL_ENGINE(engine_of(element).array(length)))) {}

const DynamicType& ArrayType::content_type() const { return other_part(*this, 0); }

MapType::MapType(const DynamicType& key_type, const DynamicType& value_type, uint32_t bounds)
    : MapType(adopt(VIGIL_ENGINE(engine_of(value_type).map(engine_of(key_type), bounds)))) {}

const DynamicType& MapType::value_type() const { return other_part(*this, 0); }
const DynamicType& MapType::key_type() const { return other_part(*this, 1); }

EnumType::EnumType(const std::string& name, const std::vector<EnumMember>& members)
    : DynamicType(enumeration(name, members)) {}

std::vector<EnumMember> EnumType::members() const {
    std::vector<EnumMember> all;
    for (const auto& enumerator : delegate().data.enumerators) {
        all.emplace_back(std::string(enumerator.name), enumerator.value);
    }
    return all;
}

MemberType MemberType::add_annotation(const Annotation& annotation) const {
    return {name_, type_, with(annotations_, annotation)};
}

MemberType MemberType::remove_annotation(const Annotation& annotation) const {
    return {name_, type_, without(annotations_, annotation.kind())};
}

uint32_t MemberType::get_id() const {
    const Annotation* const id = find(AnnotationKind::ID_ANNOTATION_TYPE);
    if (id == nullptr) {
        throw PreconditionNotMetError("the member " + name_ + " gets its id only in a type");
    }
    return IdAnnotation(*id).id();
}

const Annotation* MemberType::find(AnnotationKind kind) const {
    const auto found = std::find_if(annotations_.begin(), annotations_.end(),
                                    [&](const Annotation& one) { return one.kind() == kind; });
    return found == annotations_.end() ? nullptr : &*found;
}

StructType::StructType(const std::string& name, const std::vector<MemberType>& members,
                       const Annotations& annotations)
    : DynamicType(Aggregate(name, annotations).to_struct(nullptr, members)) {}

StructType::StructType(const std::string& name, const StructType& parent,
                       const std::vector<MemberType>& members, const Annotations& annotations)
    : DynamicType(Aggregate(name, annotations).to_struct(&parent, members)) {}

bool StructType::has_parent() const { return !delegate().parts().others.empty(); }

StructType StructType::parent() const {
    if (!has_parent()) {
        throw PreconditionNotMetError(name() + " has no parent");
    }
    return StructType(other_part(*this, 0));
}

ExtensibilityKind StructType::extensibility_kind() const {
    return static_cast<ExtensibilityKind::Type>(delegate().data.extensibility);
}

const std::vector<MemberType>& StructType::members() const { return delegate().parts().members; }
const MemberType& StructType::member(uint32_t id) const { return delegate().member(id); }
const MemberType& StructType::member(const std::string& name) const {
    return delegate().member(name);
}

StructType StructType::add_member(const MemberType& member) const {
    auto all = members();
    all.push_back(member);
    return rebuilt(*this, all, annotations());
}

StructType StructType::remove_member(const MemberType& member) const {
    auto all = members();
    const auto found = std::find_if(
        all.begin(), all.end(), [&](const MemberType& one) { return one.name() == member.name(); });
    if (found == all.end()) {
        throw InvalidArgumentError(name() + " declares no member \"" + member.name() + '"');
    }
    all.erase(found);
    return rebuilt(*this, all, annotations());
}

StructType StructType::add_annotation(const Annotation& annotation) const {
    return rebuilt(*this, members(), with(annotations(), annotation));
}

StructType StructType::remove_annotation(const Annotation& annotation) const {
    return rebuilt(*this, members(), without(annotations(), annotation.kind()));
}

DynamicType TypeProvider::load_type(const std::string& uri) {
    const auto all = load_types(uri);
    const auto last = std::find_if(all.rbegin(), all.rend(), is_aggregation_type);
    if (last == all.rend()) {
        throw InvalidArgumentError(uri + " defines no struct or union");
    }
    return *last;
}

DynamicType TypeProvider::load_type(const std::string& uri, const std::string& name) {
    return adopt(
        VIGIL_ENGINE(bridge::load_idl(utf8(uri, "the URI"))->named(utf8(name, "the type's name"))));
}

std::vector<DynamicType> TypeProvider::load_types(const std::string& uri) {
    const auto definitions = VIGIL_ENGINE(bridge::load_idl(utf8(uri, "the URI")));
    std::vector<DynamicType> all;
    for (const auto& name : definitions->names()) {
        all.push_back(adopt(VIGIL_ENGINE(definitions->named(name))));
    }
    return all;
}

} // namespace dds::core::xtypes

namespace vigil {

DynamicType type_from_idl(const std::string& idl, const std::string& name) {
    return adopt(VIGIL_ENGINE(
        bridge::parse_idl(utf8(idl, "the IDL"))->named(utf8(name, "the type's name"))));
}

DynamicType discover_type(const dds::domain::DomainParticipant& participant,
                          const std::string& topic_name, const dds::core::Duration& timeout) {
    return adopt(VIGIL_ENGINE(engine_of(participant)
                                  .discover_type(utf8(topic_name, "the topic's name"),
                                                 detail::to_engine(timeout, "the timeout"))));
}

std::string to_idl(const DynamicType& type) {
    return std::string(VIGIL_ENGINE(engine_of(type).to_idl()));
}

} // namespace vigil
