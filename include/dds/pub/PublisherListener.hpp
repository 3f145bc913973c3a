#pragma once

#include <dds/pub/AnyDataWriterListener.hpp>

namespace dds::pub {

/// Hears of the statuses that the listeners of the publisher's writers do not take.
class PublisherListener : public virtual AnyDataWriterListener {};

class NoOpPublisherListener : public virtual PublisherListener,
                              public virtual NoOpAnyDataWriterListener {};

} // namespace dds::pub
