#pragma once

#include <iterator>

#include <dds/pub/AnyDataWriter.hpp>
#include <dds/pub/DataWriterListener.hpp>
#include <dds/topic/Topic.hpp>
#include <dds/topic/TopicInstance.hpp>
#include <vigil/detail/delegate.hpp>
#include <vigil/detail/instances.hpp>
#include <vigil/detail/sample_memory.hpp>

namespace vigil::detail {
template <class T>
class VendorWriter;
} // namespace vigil::detail

namespace dds::pub {

/// Publishes samples of `T` on a topic.
///
/// Where a timestamp is left out, it is the current time. An instance handle must be nil or belong
/// to the sample's key.
template <class T>
class DataWriter : public AnyDataWriter {
    using Handle = core::InstanceHandle;
    using Time = core::Time;
    using Codec = vigil::detail::Codec<T>;
    using Retirement = vigil::detail::Retirement;

    VIGIL_DETAIL_CONVERSIONS(DataWriter, AnyDataWriter, vigil::detail::kind::writer, T)

    using DataType = T;
    using Listener = DataWriterListener<T>;

    DataWriter(const Publisher& publisher, const dds::topic::Topic<T>& topic)
        : DataWriter(publisher, topic, publisher.default_datawriter_qos()) {}

    DataWriter(const Publisher& publisher, const dds::topic::Topic<T>& topic,
               const pub::qos::DataWriterQos& qos, Listener* listener = nullptr,
               const core::status::StatusMask& mask = core::status::StatusMask::none())
        : AnyDataWriter(publisher, topic, qos, erased(listener, mask)) {}
    DataWriter(const Publisher& publisher, const dds::topic::Topic<T>& topic,
               const pub::qos::DataWriterQos& qos, const std::shared_ptr<Listener>& listener,
               const core::status::StatusMask& mask = core::status::StatusMask::all())
        : AnyDataWriter(publisher, topic, qos, owning(erased(listener.get(), mask), listener)) {}
    /// As in RTI Connext, in a publisher with the default QoS.
    explicit DataWriter(const dds::topic::Topic<T>& topic)
        : DataWriter(topic.domain_participant(), topic) {}
    DataWriter(const dds::topic::Topic<T>& topic, const pub::qos::DataWriterQos& qos)
        : DataWriter(topic.domain_participant(), topic, qos) {}

    /// Throws TimeoutError, and reaches no reader, if there is no room within max_blocking_time.
    void write(const T& sample, const Time& timestamp = Time::invalid()) {
        write(sample, Handle::nil(), timestamp);
    }
    void write(const T& sample, const Handle& instance, const Time& timestamp = Time::invalid()) {
        vigil::detail::write_sample(*this, sample, instance, timestamp);
    }
    void write(const dds::topic::TopicInstance<T>& instance,
               const Time& timestamp = Time::invalid()) {
        write(instance.sample(), instance.handle(), timestamp);
    }

    /// Writes each sample of a range in turn, and stops at the first that fails.
    template <class Samples>
    void write(Samples begin, Samples end, const Time& timestamp = Time::invalid()) {
        for (; begin != end; ++begin) {
            write(*begin, timestamp);
        }
    }
    template <class Samples, class Handles>
    void write(Samples begin, Samples end, Handles handles_begin, Handles handles_end,
               const Time& timestamp = Time::invalid()) {
        vigil::detail::require_one_handle_each(std::distance(begin, end),
                                               std::distance(handles_begin, handles_end));
        for (; begin != end; ++begin, ++handles_begin) {
            write(*begin, *handles_begin, timestamp);
        }
    }

    DataWriter& operator<<(const T& sample) {
        write(sample);
        return *this;
    }
    DataWriter& operator<<(const std::pair<T, Time>& stamped) {
        write(stamped.first, stamped.second);
        return *this;
    }
    DataWriter& operator<<(const std::pair<T, Handle>& instance) {
        write(instance.first, instance.second);
        return *this;
    }
    DataWriter& operator<<(DataWriter& (*manipulator)(DataWriter&)) { return manipulator(*this); }
    DataWriter& operator<<(const pub::qos::DataWriterQos& qos) {
        this->qos(qos);
        return *this;
    }

    Handle register_instance(const T& key, const Time& timestamp = Time::invalid()) {
        return vigil::detail::register_instance(*this, Codec::encode(*this, key), timestamp);
    }

    DataWriter& unregister_instance(const Handle& instance,
                                    const Time& timestamp = Time::invalid()) {
        vigil::detail::retire(*this, Retirement::unregister, {}, instance, timestamp);
        return *this;
    }
    DataWriter& unregister_instance(const T& key, const Time& timestamp = Time::invalid()) {
        vigil::detail::retire(*this, Retirement::unregister, Codec::encode(*this, key), {},
                              timestamp);
        return *this;
    }

    DataWriter& dispose_instance(const Handle& instance, const Time& timestamp = Time::invalid()) {
        vigil::detail::retire(*this, Retirement::dispose, {}, instance, timestamp);
        return *this;
    }
    DataWriter& dispose_instance(const T& key, const Time& timestamp = Time::invalid()) {
        vigil::detail::retire(*this, Retirement::dispose, Codec::encode(*this, key), {}, timestamp);
        return *this;
    }

    /// Sets the key fields to the instance's, and the other fields to their defaults.
    T& key_value(T& sample, const Handle& instance) const {
        return sample = vigil::detail::key_value<T>(*this, instance);
    }
    dds::topic::TopicInstance<T>& key_value(dds::topic::TopicInstance<T>& destination,
                                            const Handle& instance) const {
        return destination = {instance, vigil::detail::key_value<T>(*this, instance)};
    }

    /// Nil if the writer has not registered the key.
    Handle lookup_instance(const T& key) const {
        return vigil::detail::lookup_instance(*this, Codec::encode(*this, key));
    }

    const dds::topic::Topic<T> topic() const { return topic_description(); }

    /// On return the old listener is not running, unless this is called from a callback.
    void listener(Listener* listener, const core::status::StatusMask& mask) {
        vigil::detail::set_listener(*this, erased(listener, mask));
    }
    Listener* listener() const { return static_cast<Listener*>(vigil::detail::listener_of(*this)); }
    /// As in RTI Connext, the entity keeps this listener alive.
    void set_listener(const std::shared_ptr<Listener>& listener,
                      const core::status::StatusMask& mask = core::status::StatusMask::all()) {
        vigil::detail::set_listener(*this, owning(erased(listener.get(), mask), listener));
    }
    std::shared_ptr<Listener> get_listener() const {
        return std::static_pointer_cast<Listener>(vigil::detail::owned_listener_of(*this));
    }

    /// Leads to the same operations, and to OpenSplice's `writedispose` and cyclonedds-cxx's
    /// additions.
    vigil::detail::VendorWriter<T> operator->() const {
        return vigil::detail::VendorWriter<T>(*this);
    }
    /// Leads there too.
    vigil::detail::Delegate<vigil::detail::VendorWriter<T>> delegate() const {
        return vigil::detail::Delegate<vigil::detail::VendorWriter<T>>(AnyDataWriter::delegate());
    }

private:
    static vigil::detail::AnyListener erased(Listener* listener,
                                             const core::status::StatusMask& mask) {
        return {listener, &vigil::detail::notify_of_writer<Listener, DataWriter>, mask};
    }
};

} // namespace dds::pub

#include <vigil/detail/vendor_writer.hpp>
