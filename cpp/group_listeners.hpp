#pragma once

#include <dds/sub/SubscriberListener.hpp>

namespace vigil::detail {

/// Passes on a status of a subscriber or of one of its readers.
template <class Listener>
void notify_of_subscription(void* listener, Adopted source, const Event& event) {
    if (event.kind == StatusKind::data_on_readers) {
        dds::sub::Subscriber subscriber(std::move(source));
        static_cast<Listener*>(listener)->on_data_on_readers(subscriber);
    } else {
        notify_of_reader<Listener, dds::sub::AnyDataReader>(listener, std::move(source), event);
    }
}

} // namespace vigil::detail
