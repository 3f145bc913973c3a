#pragma once

#include <dds/sub/AnyDataReader.hpp>

namespace dds::sub {

/// Hears of a reader's statuses, on the participant's dispatcher thread.
///
/// A callback may call anything. An exception that leaves it is logged and dropped.
template <class T>
class DataReaderListener {
public:
    using ref_type = std::shared_ptr<DataReaderListener>;

    virtual ~DataReaderListener() = default;

    virtual void
    on_requested_deadline_missed(DataReader<T>& reader,
                                 const core::status::RequestedDeadlineMissedStatus& status) = 0;
    virtual void
    on_requested_incompatible_qos(DataReader<T>& reader,
                                  const core::status::RequestedIncompatibleQosStatus& status) = 0;
    virtual void on_sample_rejected(DataReader<T>& reader,
                                    const core::status::SampleRejectedStatus& status) = 0;
    virtual void on_liveliness_changed(DataReader<T>& reader,
                                       const core::status::LivelinessChangedStatus& status) = 0;
    virtual void on_data_available(DataReader<T>& reader) = 0;
    virtual void on_subscription_matched(DataReader<T>& reader,
                                         const core::status::SubscriptionMatchedStatus& status) = 0;
    virtual void on_sample_lost(DataReader<T>& reader,
                                const core::status::SampleLostStatus& status) = 0;
};

template <class T>
class NoOpDataReaderListener : public virtual DataReaderListener<T> {
public:
    using ref_type = std::shared_ptr<NoOpDataReaderListener>;

    void on_requested_deadline_missed(DataReader<T>&,
                                      const core::status::RequestedDeadlineMissedStatus&) override {
    }
    void
    on_requested_incompatible_qos(DataReader<T>&,
                                  const core::status::RequestedIncompatibleQosStatus&) override {}
    void on_sample_rejected(DataReader<T>&, const core::status::SampleRejectedStatus&) override {}
    void on_liveliness_changed(DataReader<T>&,
                               const core::status::LivelinessChangedStatus&) override {}
    void on_data_available(DataReader<T>&) override {}
    void on_subscription_matched(DataReader<T>&,
                                 const core::status::SubscriptionMatchedStatus&) override {}
    void on_sample_lost(DataReader<T>&, const core::status::SampleLostStatus&) override {}
};

} // namespace dds::sub

// Whoever includes either of the two headers expects both classes.
#include <dds/sub/DataReader.hpp>
