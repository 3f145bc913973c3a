#pragma once

#include <dds/sub/SampleRef.hpp>
#include <vigil/detail/sample_range.hpp>

namespace dds::sub {

/// The result of a read or take: `begin()`, `end()` and `length()`.
///
/// Copies share the samples, which stay valid after the reader has closed.
template <class T>
class LoanedSamples : public vigil::detail::SampleRange<T> {};

/// Takes the samples out of `samples`, which is left empty.
template <class T>
LoanedSamples<T> move(LoanedSamples<T>& samples) {
    return std::exchange(samples, {});
}

template <class T>
typename LoanedSamples<T>::const_iterator cbegin(const LoanedSamples<T>& samples) {
    return samples.begin();
}

template <class T>
typename LoanedSamples<T>::const_iterator cend(const LoanedSamples<T>& samples) {
    return samples.end();
}

} // namespace dds::sub
