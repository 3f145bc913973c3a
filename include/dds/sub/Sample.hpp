#pragma once

#include <utility>

#include <dds/sub/SampleInfo.hpp>

namespace vigil::detail {
template <class T>
class Collector;
} // namespace vigil::detail

namespace dds::sub {

/// Data together with its SampleInfo.
template <class T>
class Sample : public vigil::detail::ValueBase<Sample<T>> {
public:
    using DataType = T;

    // With `= default`, `Sample()` would first zero the whole object.
    Sample() {}
    Sample(T data, const SampleInfo& info) : data_(std::move(data)), info_(info) {}

    const T& data() const { return data_; }
    void data(const T& data) { data_ = data; }
    /// As in RTI Connext.
    operator const T&() const { return data_; }
    const SampleInfo& info() const { return info_; }
    void info(const SampleInfo& info) { info_ = info; }

    friend bool operator==(const Sample& a, const Sample& b) {
        return a.info_ == b.info_ && a.data_ == b.data_;
    }

private:
    friend class vigil::detail::Collector<T>;

    T data_{};
    SampleInfo info_;
};

} // namespace dds::sub
