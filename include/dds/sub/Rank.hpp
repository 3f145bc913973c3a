#pragma once

#include <dds/core/types.hpp>
#include <vigil/detail/value.hpp>

namespace dds::sub {

/// Where a sample stands among those of its instance.
class Rank : public vigil::detail::ValueBase<Rank> {
public:
    Rank() = default;
    Rank(int32_t sample, int32_t generation, int32_t absolute_generation)
        : sample_(sample), generation_(generation), absolute_generation_(absolute_generation) {}

    /// How many samples of the instance follow in the same collection.
    int32_t sample() const { return sample_; }
    /// How many generations it is behind the instance's last sample in the collection.
    int32_t generation() const { return generation_; }
    /// How many generations it is behind the instance.
    int32_t absolute_generation() const { return absolute_generation_; }

    friend bool operator==(const Rank& a, const Rank& b) {
        return a.sample_ == b.sample_ && a.generation_ == b.generation_ &&
               a.absolute_generation_ == b.absolute_generation_;
    }

private:
    int32_t sample_ = 0;
    int32_t generation_ = 0;
    int32_t absolute_generation_ = 0;
};

template <class Traits>
auto& operator<<(vigil::detail::Stream<Traits>& stream, const Rank& rank) {
    return stream << "{sample " << rank.sample() << ", generation " << rank.generation()
                  << ", absolute_generation " << rank.absolute_generation() << '}';
}

} // namespace dds::sub
