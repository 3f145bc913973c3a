#pragma once

#include <dds/sub/AnyDataReaderListener.hpp>

namespace dds::sub {

/// Hears of DATA_ON_READERS, and of the statuses that the readers' listeners do not take.
class SubscriberListener : public virtual AnyDataReaderListener {
public:
    using ref_type = std::shared_ptr<SubscriberListener>;

    /// While the mask has this status, `on_data_available` is not called.
    virtual void on_data_on_readers(Subscriber& subscriber) = 0;
};

class NoOpSubscriberListener : public virtual SubscriberListener,
                               public virtual NoOpAnyDataReaderListener {
public:
    void on_data_on_readers(Subscriber&) override {}
};

} // namespace dds::sub
