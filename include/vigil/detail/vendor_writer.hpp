#pragma once

#include <dds/pub/DataWriter.hpp>
#include <org/eclipse/cyclonedds/topic/CDRBlob.hpp>

namespace vigil::detail {

/// What `writer->` leads to.
template <class T>
class VendorWriter : public dds::pub::DataWriter<T> {
    using Handle = dds::core::InstanceHandle;
    using Time = dds::core::Time;
    using Retirement = detail::Retirement;

public:
    using Standard = dds::pub::DataWriter<T>;

    explicit VendorWriter(const Standard& writer) : Standard(writer) {}

    VendorWriter* operator->() { return this; }

    /// Sends what waits for more samples to share its packet.
    void write_flush() { flush(*this); }

    /// Throws InvalidArgumentError unless the bytes are a sample of `T`.
    void write_cdr(const Blob& sample, const Time& timestamp = Time::invalid()) {
        write_blob(*this, sample, timestamp);
    }
    void dispose_cdr(const Blob& key, const Time& timestamp = Time::invalid()) {
        retire_blob(Retirement::dispose, key, timestamp);
    }
    void unregister_instance_cdr(const Blob& key, const Time& timestamp = Time::invalid()) {
        retire_blob(Retirement::unregister, key, timestamp);
    }

    /// Only types of fixed size can be lent.
    bool is_loan_supported() const { return is_plain<T>; }

    /// A sample in the memory that readers get. It is the caller's until it has been written or
    /// returned, or the writer's last handle has gone. Set all of its members.
    T& loan_sample() {
        if constexpr (is_plain<T>) {
            return detail::loan_sample<T>(*this);
        } else {
            throw dds::core::UnsupportedError(
                std::string("loan_sample needs a type of fixed size, which ") +
                Codec<T>::info().name + " is not; build its sequences in place with vigil::Draft");
        }
    }
    void return_loan(T& sample) {
        if (remove_loan(*this, &sample).data() == nullptr) {
            throw dds::core::PreconditionNotMetError(
                "return_loan was given a sample that is not on loan from this DataWriter");
        }
    }

    /// A write followed by a dispose. A reader may look between the two.
    void writedispose(const T& sample, const Handle& instance,
                      const Time& timestamp = Time::invalid()) {
        // Writing ends a loan.
        const Serialized key(sample);
        this->write(sample, instance, timestamp);
        retire(*this, Retirement::dispose, key, {}, timestamp);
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

private:
    void retire_blob(Retirement how, const Blob& key, const Time& timestamp) {
        const auto sample = sample_of(*this, key);
        retire(*this, how, {sample.data(), sample.size()}, {}, timestamp);
    }
};

} // namespace vigil::detail
