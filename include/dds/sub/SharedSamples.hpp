#pragma once

#include <dds/sub/LoanedSamples.hpp>

namespace dds::sub {

/// Samples that any number of owners and threads may share.
template <class T>
class SharedSamples : public vigil::detail::SampleRange<T> {
public:
    SharedSamples() = default;
    SharedSamples(LoanedSamples<T> samples) : vigil::detail::SampleRange<T>(std::move(samples)) {}
};

template <class T>
typename SharedSamples<T>::const_iterator cbegin(const SharedSamples<T>& samples) {
    return samples.begin();
}

template <class T>
typename SharedSamples<T>::const_iterator cend(const SharedSamples<T>& samples) {
    return samples.end();
}

} // namespace dds::sub
