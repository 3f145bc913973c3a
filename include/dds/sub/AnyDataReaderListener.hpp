#pragma once

#include <dds/sub/AnyDataReader.hpp>

namespace dds::sub {

/// The reader callbacks of a subscriber's or participant's listener.
class AnyDataReaderListener {
public:
    using ref_type = std::shared_ptr<AnyDataReaderListener>;

    virtual ~AnyDataReaderListener() = default;

    virtual void
    on_requested_deadline_missed(AnyDataReader& reader,
                                 const core::status::RequestedDeadlineMissedStatus& status) = 0;
    virtual void
    on_requested_incompatible_qos(AnyDataReader& reader,
                                  const core::status::RequestedIncompatibleQosStatus& status) = 0;
    virtual void on_sample_rejected(AnyDataReader& reader,
                                    const core::status::SampleRejectedStatus& status) = 0;
    virtual void on_liveliness_changed(AnyDataReader& reader,
                                       const core::status::LivelinessChangedStatus& status) = 0;
    virtual void on_data_available(AnyDataReader& reader) = 0;
    virtual void on_subscription_matched(AnyDataReader& reader,
                                         const core::status::SubscriptionMatchedStatus& status) = 0;
    virtual void on_sample_lost(AnyDataReader& reader,
                                const core::status::SampleLostStatus& status) = 0;
};

class NoOpAnyDataReaderListener : public virtual AnyDataReaderListener {
public:
    void on_requested_deadline_missed(AnyDataReader&,
                                      const core::status::RequestedDeadlineMissedStatus&) override {
    }
    void
    on_requested_incompatible_qos(AnyDataReader&,
                                  const core::status::RequestedIncompatibleQosStatus&) override {}
    void on_sample_rejected(AnyDataReader&, const core::status::SampleRejectedStatus&) override {}
    void on_liveliness_changed(AnyDataReader&,
                               const core::status::LivelinessChangedStatus&) override {}
    void on_data_available(AnyDataReader&) override {}
    void on_subscription_matched(AnyDataReader&,
                                 const core::status::SubscriptionMatchedStatus&) override {}
    void on_sample_lost(AnyDataReader&, const core::status::SampleLostStatus&) override {}
};

} // namespace dds::sub
