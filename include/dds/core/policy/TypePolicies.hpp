#pragma once

// The policies that DDS-XTypes adds.

#include <initializer_list>
#include <vector>

#include <vigil/detail/policy_base.hpp>

namespace dds::core::policy {

/// XML is only there to be named: an entity refuses it.
enum class DataRepresentationId : int16_t { XCDR1 = 0, XML = 1, XCDR2 = 2 };
using DataRepresentationIdSeq = std::vector<DataRepresentationId>;

/// The versions of CDR that a reader accepts. A writer uses the first. Without any, a reader
/// accepts both, and a writer uses the one that suits its type.
class DataRepresentation
    : public vigil::detail::SimplePolicy<DataRepresentation, DataRepresentationIdSeq> {
public:
    DataRepresentation() : SimplePolicy({}) {}
    explicit DataRepresentation(DataRepresentationIdSeq ids) : SimplePolicy(std::move(ids)) {}
    explicit DataRepresentation(std::initializer_list<DataRepresentationId> ids)
        : SimplePolicy(DataRepresentationIdSeq(ids)) {}

    static constexpr DataRepresentationId xcdr() { return DataRepresentationId::XCDR1; }
    static constexpr DataRepresentationId xcdr2() { return DataRepresentationId::XCDR2; }

    const DataRepresentationIdSeq& value() const { return get(); }
    DataRepresentation& value(const DataRepresentationIdSeq& ids) { return put(ids); }
};

enum class TypeConsistencyKind { DISALLOW_TYPE_COERCION, ALLOW_TYPE_COERCION };
using TypeConsistencyEnforcementKind = TypeConsistencyKind;

/// How far a writer's type may differ from a reader's.
class TypeConsistencyEnforcement : public vigil::detail::PolicyBase<TypeConsistencyEnforcement> {
public:
    TypeConsistencyEnforcement() = default;
    explicit TypeConsistencyEnforcement(TypeConsistencyKind kind,
                                        bool ignore_sequence_bounds = true,
                                        bool ignore_string_bounds = true,
                                        bool ignore_member_names = false,
                                        bool prevent_type_widening = false,
                                        bool force_type_validation = false)
        : kind_(kind), sequences_(ignore_sequence_bounds), strings_(ignore_string_bounds),
          names_(ignore_member_names), widening_(prevent_type_widening),
          validation_(force_type_validation) {}

    static TypeConsistencyEnforcement AllowTypeCoercion() { return {}; }
    static TypeConsistencyEnforcement DisallowTypeCoercion() {
        return TypeConsistencyEnforcement(TypeConsistencyKind::DISALLOW_TYPE_COERCION);
    }

    TypeConsistencyKind kind() const { return kind_; }
    TypeConsistencyEnforcement& kind(TypeConsistencyKind kind) { return set(kind_, kind); }
    bool ignore_sequence_bounds() const { return sequences_; }
    TypeConsistencyEnforcement& ignore_sequence_bounds(bool on) { return set(sequences_, on); }
    bool ignore_string_bounds() const { return strings_; }
    TypeConsistencyEnforcement& ignore_string_bounds(bool on) { return set(strings_, on); }
    bool ignore_member_names() const { return names_; }
    TypeConsistencyEnforcement& ignore_member_names(bool on) { return set(names_, on); }
    /// Refuses a writer that lacks some of the reader's members.
    bool prevent_type_widening() const { return widening_; }
    TypeConsistencyEnforcement& prevent_type_widening(bool on) { return set(widening_, on); }
    /// Refuses a writer that announces no type.
    bool force_type_validation() const { return validation_; }
    TypeConsistencyEnforcement& force_type_validation(bool on) { return set(validation_, on); }

    friend bool operator==(const TypeConsistencyEnforcement& a,
                           const TypeConsistencyEnforcement& b) {
        return a.kind_ == b.kind_ && a.sequences_ == b.sequences_ && a.strings_ == b.strings_ &&
               a.names_ == b.names_ && a.widening_ == b.widening_ && a.validation_ == b.validation_;
    }

private:
    TypeConsistencyKind kind_ = TypeConsistencyKind::ALLOW_TYPE_COERCION;
    bool sequences_ = true;
    bool strings_ = true;
    bool names_ = false;
    bool widening_ = false;
    bool validation_ = false;
};

} // namespace dds::core::policy
