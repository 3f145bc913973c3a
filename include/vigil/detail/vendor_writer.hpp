#pragma once

#include <dds/pub/DataWriter.hpp>

namespace vigil::detail {

/// What `writer->` leads to.
template <class T>
class VendorWriter : public dds::pub::DataWriter<T> {
    using Handle = dds::core::InstanceHandle;
    using Time = dds::core::Time;

public:
    explicit VendorWriter(const dds::pub::DataWriter<T>& writer)
        : dds::pub::DataWriter<T>(writer) {}

    VendorWriter* operator->() { return this; }

    /// A write followed by a dispose. A reader may look between the two.
    void writedispose(const T& sample, const Handle& instance,
                      const Time& timestamp = Time::invalid()) {
        this->write(sample, instance, timestamp);
        this->dispose_instance(sample, timestamp);
    }
    void writedispose(const T& sample, const Time& timestamp = Time::invalid()) {
        writedispose(sample, Handle::nil(), timestamp);
    }
    void writedispose(const dds::topic::TopicInstance<T>& instance,
                      const Time& timestamp = Time::invalid()) {
        writedispose(instance.sample(), instance.handle(), timestamp);
    }
    template <class Samples>
    void writedispose(Samples begin, Samples end, const Time& timestamp = Time::invalid()) {
        for (; begin != end; ++begin) {
            writedispose(*begin, timestamp);
        }
    }
    template <class Samples, class Instances>
    void writedispose(Samples begin, Samples end, Instances instance, Instances instances_end,
                      const Time& timestamp = Time::invalid()) {
        require_one_handle_each(std::distance(begin, end), std::distance(instance, instances_end));
        for (; begin != end; ++begin, ++instance) {
            writedispose(*begin, *instance, timestamp);
        }
    }
};

} // namespace vigil::detail
