#pragma once

#include <array>

#include <dds/core/types.hpp>
#include <vigil/detail/value.hpp>

namespace dds::topic {

/// Names an entity in every process.
class BuiltinTopicKey : public vigil::detail::ValueBase<BuiltinTopicKey> {
public:
    /// Three numbers, made from the entity's GUID.
    const int32_t* value() const { return value_.data(); }
    void value(const int32_t* three) { value_ = {three[0], three[1], three[2]}; }

    friend bool operator==(const BuiltinTopicKey& a, const BuiltinTopicKey& b) {
        return a.value_ == b.value_;
    }

private:
    std::array<int32_t, 3> value_{};
};

template <class Traits>
auto& operator<<(vigil::detail::Stream<Traits>& stream, const BuiltinTopicKey& key) {
    return stream << '{' << key.value()[0] << ", " << key.value()[1] << ", " << key.value()[2]
                  << '}';
}

} // namespace dds::topic
