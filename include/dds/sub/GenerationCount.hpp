#pragma once

#include <dds/core/types.hpp>
#include <vigil/detail/value.hpp>

namespace dds::sub {

/// How often an instance had come back to life when a sample arrived, from each of the two states.
class GenerationCount : public vigil::detail::ValueBase<GenerationCount> {
public:
    GenerationCount() = default;
    GenerationCount(int32_t disposed, int32_t no_writers)
        : disposed_(disposed), no_writers_(no_writers) {}

    int32_t disposed() const { return disposed_; }
    int32_t no_writers() const { return no_writers_; }

    friend bool operator==(const GenerationCount& a, const GenerationCount& b) {
        return a.disposed_ == b.disposed_ && a.no_writers_ == b.no_writers_;
    }

private:
    int32_t disposed_ = 0;
    int32_t no_writers_ = 0;
};

template <class Traits>
auto& operator<<(vigil::detail::Stream<Traits>& stream, const GenerationCount& count) {
    return stream << "{disposed " << count.disposed() << ", no_writers " << count.no_writers()
                  << '}';
}

} // namespace dds::sub
