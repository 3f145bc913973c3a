#pragma once

#include <dds/sub/Subscriber.hpp>
#include <dds/topic/AnyTopic.hpp>

namespace dds::sub {

template <class T>
class DataReader;

/// A reader of any type. Each status getter resets that status's changes and flag.
class AnyDataReader : public core::Entity {
    VIGIL_DETAIL_HANDLE(AnyDataReader, Entity, vigil::detail::kind::reader)

    const Subscriber subscriber() const;
    const topic::TopicDescription topic_description() const;

    /// Waits until the history of the known writers has arrived, or throws TimeoutError.
    void wait_for_historical_data(const core::Duration& timeout);

    sub::qos::DataReaderQos qos() const;
    void qos(const sub::qos::DataReaderQos& qos);
    VIGIL_DETAIL_QOS_OPERATORS(AnyDataReader, sub::qos::DataReaderQos)

    core::status::LivelinessChangedStatus liveliness_changed_status() const;
    core::status::SampleRejectedStatus sample_rejected_status() const;
    core::status::SampleLostStatus sample_lost_status() const;
    core::status::RequestedDeadlineMissedStatus requested_deadline_missed_status() const;
    core::status::RequestedIncompatibleQosStatus requested_incompatible_qos_status() const;
    core::status::SubscriptionMatchedStatus subscription_matched_status() const;

    /// Throws InvalidDowncastError if the reader has another type.
    template <class T>
    DataReader<T> get() const {
        return core::polymorphic_cast<DataReader<T>>(*this);
    }

protected:
    AnyDataReader(const Subscriber& subscriber, const topic::TopicDescription& description,
                  const sub::qos::DataReaderQos& qos, const vigil::detail::AnyListener& listener);
};

} // namespace dds::sub
