#pragma once

#include <utility>

#include <dds/core/types.hpp>
#include <vigil/detail/value.hpp>

namespace vigil::detail {

/// Gives the policies their chaining setters.
template <class Self>
class PolicyBase : public ValueBase<Self> {
protected:
    template <class Field>
    Self& set(Field& field, Field value) {
        field = std::move(value);
        return this->delegate();
    }
};

/// A policy with one field.
template <class Self, class Field>
class SimplePolicy : public PolicyBase<Self> {
public:
    friend bool operator==(const SimplePolicy& a, const SimplePolicy& b) {
        return a.field_ == b.field_;
    }

protected:
    explicit SimplePolicy(Field value) : field_(std::move(value)) {}

    const Field& get() const { return field_; }
    Self& put(Field value) { return this->set(field_, std::move(value)); }

private:
    Field field_;
};

/// A policy that is only a kind.
template <class Self, class Kind>
class KindPolicy : public SimplePolicy<Self, Kind> {
public:
    /// The default is the first kind.
    KindPolicy() : KindPolicy(Kind{}) {}
    explicit KindPolicy(Kind kind) : SimplePolicy<Self, Kind>(kind) {}

    Kind kind() const { return this->get(); }
    Self& kind(Kind kind) { return this->put(kind); }
};

/// A policy that is only a number.
template <class Self>
class NumberPolicy : public SimplePolicy<Self, int32_t> {
public:
    NumberPolicy() : NumberPolicy(0) {}
    explicit NumberPolicy(int32_t value) : SimplePolicy<Self, int32_t>(value) {}

    int32_t value() const { return this->get(); }
    Self& value(int32_t value) { return this->put(value); }
};

/// A policy that carries the application's bytes.
template <class Self>
class BytesPolicy : public SimplePolicy<Self, dds::core::ByteSeq> {
    using Bytes = dds::core::ByteSeq;

public:
    BytesPolicy() : BytesPolicy(Bytes()) {}
    explicit BytesPolicy(Bytes bytes) : SimplePolicy<Self, Bytes>(std::move(bytes)) {}
    BytesPolicy(const uint8_t* begin, const uint8_t* end) : BytesPolicy(Bytes(begin, end)) {}

    Bytes value() const { return this->get(); }
    Self& value(const Bytes& bytes) { return this->put(bytes); }
    template <class Iterator>
    Self& value(Iterator begin, Iterator end) {
        return this->put(Bytes(begin, end));
    }

    const uint8_t* begin() const { return this->get().data(); }
    const uint8_t* end() const { return begin() + this->get().size(); }
};

/// The three limits that ResourceLimits and DurabilityService share.
template <class Self>
class LimitsPolicy : public PolicyBase<Self> {
public:
    int32_t max_samples() const { return samples_; }
    Self& max_samples(int32_t limit) { return this->set(samples_, limit); }
    int32_t max_instances() const { return instances_; }
    Self& max_instances(int32_t limit) { return this->set(instances_, limit); }
    int32_t max_samples_per_instance() const { return samples_per_instance_; }
    Self& max_samples_per_instance(int32_t limit) {
        return this->set(samples_per_instance_, limit);
    }

protected:
    LimitsPolicy(int32_t samples, int32_t instances, int32_t samples_per_instance)
        : samples_(samples), instances_(instances), samples_per_instance_(samples_per_instance) {}

    bool has_limits_of(const LimitsPolicy& other) const {
        return samples_ == other.samples_ && instances_ == other.instances_ &&
               samples_per_instance_ == other.samples_per_instance_;
    }

private:
    int32_t samples_;
    int32_t instances_;
    int32_t samples_per_instance_;
};

} // namespace vigil::detail
