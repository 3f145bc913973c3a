#pragma once

#include <dds/sub/AnyDataReader.hpp>
#include <dds/sub/DataReaderListener.hpp>
#include <dds/topic/ContentFilteredTopic.hpp>
#include <dds/topic/TopicInstance.hpp>
#include <vigil/detail/delegate.hpp>
#include <vigil/detail/instances.hpp>
#include <vigil/detail/manipulators.hpp>
#include <vigil/detail/selection.hpp>

namespace vigil::detail {
template <class T>
class VendorReader;
} // namespace vigil::detail

namespace dds::sub {

/// Receives samples of `T` from a topic, and keeps them until they are taken.
///
/// `read` leaves the samples in the reader, marked as read; `take` removes them. The forms with an
/// iterator write up to `max_samples` of `Sample<T>` through it, and return how many.
template <class T>
class DataReader : public AnyDataReader {
    using Mode = vigil::detail::Mode;
    using Collector = vigil::detail::Collector<T>;
    using StatusMask = core::status::StatusMask;

    VIGIL_DETAIL_CONVERSIONS(DataReader, AnyDataReader, vigil::detail::kind::reader, T)

    using DataType = T;
    using Listener = DataReaderListener<T>;

    /// Narrows a read or take by `instance`, `next_instance`, `state`, `content` and `max_samples`.
    class Selector : public vigil::detail::SelectorBase<Selector> {
    public:
        Selector(const DataReader& reader) : vigil::detail::SelectorBase<Selector>(reader) {}

        LoanedSamples<T> read() const { return this->template collect<T>(Mode::read); }
        LoanedSamples<T> take() const { return this->template collect<T>(Mode::take); }

        template <class Iterator>
        uint32_t read(Iterator out, uint32_t max_samples = vigil::detail::no_limit) const {
            return this->template collect<T>(Mode::read, out, max_samples);
        }
        template <class Iterator>
        uint32_t take(Iterator out, uint32_t max_samples = vigil::detail::no_limit) const {
            return this->template collect<T>(Mode::take, out, max_samples);
        }
    };

    /// The selector behind `reader >> take >> max_samples(5) >> samples`. It reads by default.
    class ManipulatorSelector : public vigil::detail::SelectorBase<ManipulatorSelector> {
    public:
        ManipulatorSelector(const DataReader& reader)
            : vigil::detail::SelectorBase<ManipulatorSelector>(reader) {}

        bool read_mode() const { return mode_ == Mode::read; }
        void read_mode(bool read) { mode_ = read ? Mode::read : Mode::take; }

        ManipulatorSelector& operator>>(LoanedSamples<T>& samples) {
            samples = this->template collect<T>(mode_);
            return *this;
        }
        ManipulatorSelector& operator>>(ManipulatorSelector& (*manipulator)(ManipulatorSelector&)) {
            return manipulator(*this);
        }
        template <class Functor>
        ManipulatorSelector operator>>(Functor functor) {
            functor(*this);
            return *this;
        }

    private:
        Mode mode_ = Mode::read;
    };

    DataReader(const Subscriber& subscriber, const topic::Topic<T>& topic)
        : DataReader(subscriber, topic, subscriber.default_datareader_qos()) {}

    DataReader(const Subscriber& subscriber, const topic::Topic<T>& topic,
               const sub::qos::DataReaderQos& qos, Listener* listener = nullptr,
               const StatusMask& mask = StatusMask::none())
        : AnyDataReader(subscriber, topic, qos, erased(listener, mask)) {}
    DataReader(const Subscriber& subscriber, const topic::Topic<T>& topic,
               const sub::qos::DataReaderQos& qos, const std::shared_ptr<Listener>& listener,
               const core::status::StatusMask& mask = core::status::StatusMask::all())
        : AnyDataReader(subscriber, topic, qos, owning(erased(listener.get(), mask), listener)) {}

    DataReader(const Subscriber& subscriber, const topic::ContentFilteredTopic<T>& topic)
        : DataReader(subscriber, topic, subscriber.default_datareader_qos()) {}

    DataReader(const Subscriber& subscriber, const topic::ContentFilteredTopic<T>& topic,
               const sub::qos::DataReaderQos& qos, Listener* listener = nullptr,
               const StatusMask& mask = StatusMask::none())
        : AnyDataReader(subscriber, topic, qos, erased(listener, mask)) {}
    DataReader(const Subscriber& subscriber, const topic::ContentFilteredTopic<T>& topic,
               const sub::qos::DataReaderQos& qos, const std::shared_ptr<Listener>& listener,
               const core::status::StatusMask& mask = core::status::StatusMask::all())
        : AnyDataReader(subscriber, topic, qos, owning(erased(listener.get(), mask), listener)) {}
    /// As in RTI Connext, in a subscriber with the default QoS.
    explicit DataReader(const topic::Topic<T>& topic)
        : DataReader(topic.domain_participant(), topic) {}
    DataReader(const topic::Topic<T>& topic, const sub::qos::DataReaderQos& qos)
        : DataReader(topic.domain_participant(), topic, qos) {}
    explicit DataReader(const topic::ContentFilteredTopic<T>& topic)
        : DataReader(topic.domain_participant(), topic) {}
    DataReader(const topic::ContentFilteredTopic<T>& topic, const sub::qos::DataReaderQos& qos)
        : DataReader(topic.domain_participant(), topic, qos) {}

    /// The states that a read or take selects when it is given none. At first, any.
    status::DataState default_filter_state() const {
        return vigil::detail::default_filter_state(*this);
    }
    DataReader& default_filter_state(const status::DataState& state) {
        vigil::detail::set_default_filter_state(*this, state);
        return *this;
    }

    LoanedSamples<T> read() { return Collector::collect(*this, {}, Mode::read); }
    LoanedSamples<T> take() { return Collector::collect(*this, {}, Mode::take); }

    template <class Iterator>
    uint32_t read(Iterator out, uint32_t max_samples = vigil::detail::no_limit) {
        return Collector::collect(*this, {}, Mode::read, out, max_samples);
    }
    template <class Iterator>
    uint32_t take(Iterator out, uint32_t max_samples = vigil::detail::no_limit) {
        return Collector::collect(*this, {}, Mode::take, out, max_samples);
    }

    Selector select() { return Selector(*this); }

    DataReader& operator>>(LoanedSamples<T>& samples) {
        samples = read();
        return *this;
    }
    ManipulatorSelector operator>>(ManipulatorSelector& (*manipulator)(ManipulatorSelector&)) {
        return ManipulatorSelector(*this) >> manipulator;
    }
    template <class Functor,
              class = std::enable_if_t<std::is_invocable_v<Functor, ManipulatorSelector&>>>
    ManipulatorSelector operator>>(Functor functor) {
        return ManipulatorSelector(*this) >> functor;
    }
    using AnyDataReader::operator>>;

    /// Sets the key fields to the instance's, and the other fields to their defaults.
    T& key_value(T& sample, const core::InstanceHandle& instance) const {
        return sample = vigil::detail::key_value<T>(*this, instance);
    }
    topic::TopicInstance<T> key_value(const core::InstanceHandle& instance) const {
        return {instance, vigil::detail::key_value<T>(*this, instance)};
    }

    /// Nil if the reader does not know the key.
    core::InstanceHandle lookup_instance(const T& key) const {
        return vigil::detail::lookup_instance(*this, vigil::detail::Codec<T>::encode(*this, key));
    }

    /// On return the old listener is not running, unless this is called from a callback.
    void listener(Listener* listener, const StatusMask& mask) {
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

    /// Leads to the same operations, and to cyclonedds-cxx's `read_cdr` and `take_cdr`.
    vigil::detail::VendorReader<T> operator->() const {
        return vigil::detail::VendorReader<T>(*this);
    }
    /// Leads there too.
    vigil::detail::Delegate<vigil::detail::VendorReader<T>> delegate() const {
        return vigil::detail::Delegate<vigil::detail::VendorReader<T>>(AnyDataReader::delegate());
    }

private:
    static vigil::detail::AnyListener erased(Listener* listener, const StatusMask& mask) {
        return {listener, &vigil::detail::notify_of_reader<Listener, DataReader>, mask};
    }
};

} // namespace dds::sub

#include <vigil/detail/vendor_reader.hpp>
