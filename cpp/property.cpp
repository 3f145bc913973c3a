#include <algorithm>

#include <dds/core/Exception.hpp>
#include <dds/core/policy/VendorPolicies.hpp>

namespace dds::core::policy {

Property::Property() = default;

Property::Property(std::initializer_list<Entry> entries, bool propagate) {
    set(entries.begin(), entries.end(), propagate);
}

std::vector<Property::Item>::const_iterator Property::place_of(const std::string& name) const {
    return std::partition_point(items_.begin(), items_.end(),
                                [&](const Item& item) { return item.entry.first < name; });
}

Property& Property::set(const Entry& entry, bool propagate) {
    remove(entry.first);
    items_.insert(place_of(entry.first), {entry, propagate});
    return *this;
}

bool Property::remove(const std::string& name) {
    const bool existed = exists(name);
    if (existed) {
        items_.erase(place_of(name));
    }
    return existed;
}

bool Property::exists(const std::string& name) const {
    const auto place = place_of(name);
    return place != items_.end() && place->entry.first == name;
}

std::string Property::get(const std::string& name) const {
    if (!exists(name)) {
        throw PreconditionNotMetError("there is no property \"" + name + "\"; test exists() first");
    }
    return place_of(name)->entry.second;
}

bool Property::propagate(const std::string& name) const {
    return exists(name) && place_of(name)->propagates;
}

std::map<std::string, std::string> Property::get_all() const {
    std::map<std::string, std::string> all;
    for (const auto& item : items_) {
        all.insert(item.entry);
    }
    return all;
}

bool Property::equals(const Property& other) const {
    return std::equal(items_.begin(), items_.end(), other.items_.begin(), other.items_.end(),
                      [](const Item& a, const Item& b) {
                          return a.entry == b.entry && a.propagates == b.propagates;
                      });
}

} // namespace dds::core::policy
