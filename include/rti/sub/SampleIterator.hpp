#pragma once

#include <dds/sub/LoanedSamples.hpp>

namespace rti::sub {

template <class T>
using LoanedSample = dds::sub::Sample<T>;

/// Steps over the samples that have no data.
template <class T>
class ValidSampleIterator {
    using Position = vigil::detail::ArrayIterator<dds::sub::Sample<T>>;

public:
    using iterator_category = std::forward_iterator_tag;
    using value_type = dds::sub::Sample<T>;
    using difference_type = std::ptrdiff_t;
    using pointer = const value_type*;
    using reference = const value_type&;

    ValidSampleIterator() = default;
    explicit ValidSampleIterator(Position position) : position_(position) { skip_invalid(); }

    reference operator*() const { return *position_; }
    pointer operator->() const { return &*position_; }

    ValidSampleIterator& operator++() {
        ++position_;
        skip_invalid();
        return *this;
    }
    ValidSampleIterator operator++(int) {
        const auto before = *this;
        ++*this;
        return before;
    }

    bool operator==(const ValidSampleIterator& other) const { return position_ == other.position_; }
    bool operator!=(const ValidSampleIterator& other) const { return !(*this == other); }

private:
    void skip_invalid() {
        while (!position_.is_end() && !position_->info().valid()) {
            ++position_;
        }
    }

    Position position_;
};

template <class T>
class ValidLoanedSamples {
public:
    explicit ValidLoanedSamples(dds::sub::LoanedSamples<T> samples)
        : samples_(std::move(samples)) {}

    ValidSampleIterator<T> begin() const { return ValidSampleIterator<T>(samples_.begin()); }
    ValidSampleIterator<T> end() const { return ValidSampleIterator<T>(samples_.end()); }

private:
    dds::sub::LoanedSamples<T> samples_;
};

template <class T>
ValidLoanedSamples<T> valid_data(dds::sub::LoanedSamples<T> samples) {
    return ValidLoanedSamples<T>(std::move(samples));
}

template <class T>
ValidSampleIterator<T> valid_data(vigil::detail::ArrayIterator<dds::sub::Sample<T>> position) {
    return ValidSampleIterator<T>(position);
}

/// The older name.
template <class Samples>
auto valid_samples(Samples samples) {
    return valid_data(std::move(samples));
}

} // namespace rti::sub
