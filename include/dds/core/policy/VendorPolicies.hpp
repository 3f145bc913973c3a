#pragma once

// The policies that cyclonedds-cxx adds to this namespace. None can change once its entity is
// enabled.

#include <initializer_list>
#include <map>

#include <vigil/detail/policy_base.hpp>

namespace vigil::detail {

/// A string in cyclonedds-cxx, and an optional one in RTI Connext.
struct OptionalText : std::string {
    bool has_value() const { return !empty(); }
    bool is_set() const { return has_value(); }
    const std::string& value() const { return *this; }
    const std::string& get() const { return *this; }
};

} // namespace vigil::detail

namespace dds::core::policy {

struct IgnoreLocalKind {
    enum Type { NONE, PARTICIPANT, PROCESS };
};

/// Keeps a writer or a reader from matching those of its own participant, or of its own process.
class IgnoreLocal : public vigil::detail::KindPolicy<IgnoreLocal, IgnoreLocalKind::Type> {
public:
    using KindPolicy::KindPolicy;

    static IgnoreLocal None() { return IgnoreLocal(IgnoreLocalKind::NONE); }
    static IgnoreLocal Participant() { return IgnoreLocal(IgnoreLocalKind::PARTICIPANT); }
    static IgnoreLocal Process() { return IgnoreLocal(IgnoreLocalKind::PROCESS); }
};

/// Lets samples for other hosts wait until their packet is full, `writer->write_flush()` is called,
/// or 10 ms have passed.
class WriterBatching : public vigil::detail::SimplePolicy<WriterBatching, bool> {
public:
    WriterBatching() : SimplePolicy(false) {}
    explicit WriterBatching(bool batch_updates) : SimplePolicy(batch_updates) {}

    static WriterBatching BatchUpdates() { return WriterBatching(true); }
    static WriterBatching DoNotBatchUpdates() { return WriterBatching(false); }

    bool batch_updates() const { return get(); }
    WriterBatching& batch_updates(bool on) { return put(on); }
};

/// A name for people, which the built-in topics show.
class EntityName : public vigil::detail::SimplePolicy<EntityName, vigil::detail::OptionalText> {
public:
    EntityName() : SimplePolicy({}) {}
    explicit EntityName(std::string name) : SimplePolicy({std::move(name)}) {}

    const vigil::detail::OptionalText& name() const { return get(); }
    EntityName& name(const std::string& name) { return put({name}); }
};

/// Texts by name. The built-in topics show those that propagate.
class Property : public vigil::detail::PolicyBase<Property> {
public:
    using Entry = std::pair<std::string, std::string>;

    Property();
    Property(std::initializer_list<Entry> entries, bool propagate = false);
    template <class Entries>
    Property(Entries begin, Entries end, bool propagate = false) : Property() {
        set(begin, end, propagate);
    }

    /// Adds an entry, or replaces the one of its name.
    Property& set(const Entry& entry, bool propagate = false);
    template <class Entries, class = decltype(std::declval<Entries>()->second)>
    Property& set(Entries begin, Entries end, bool propagate = false) {
        for (; begin != end; ++begin) {
            set(Entry(begin->first, begin->second), propagate);
        }
        return *this;
    }
    /// Whether it was there.
    bool remove(const std::string& name);

    bool exists(const std::string& name) const;
    /// Throws PreconditionNotMetError unless it exists.
    std::string get(const std::string& name) const;
    bool propagate(const std::string& name) const;
    std::map<std::string, std::string> get_all() const;
    std::size_t size() const { return items_.size(); }

    friend bool operator==(const Property& a, const Property& b) { return a.equals(b); }

private:
    struct Item {
        Entry entry;
        bool propagates;
    };

    std::vector<Item>::const_iterator place_of(const std::string& name) const;
    bool equals(const Property& other) const;

    /// By name.
    std::vector<Item> items_;
};

} // namespace dds::core::policy
