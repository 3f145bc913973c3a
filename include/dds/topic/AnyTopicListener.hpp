#pragma once

#include <dds/topic/AnyTopic.hpp>

namespace dds::topic {

/// The topic callbacks of a participant's listener.
class AnyTopicListener {
public:
    virtual ~AnyTopicListener() = default;

    virtual void on_inconsistent_topic(AnyTopic& topic,
                                       const core::status::InconsistentTopicStatus& status) = 0;
};

class NoOpAnyTopicListener : public virtual AnyTopicListener {
public:
    void on_inconsistent_topic(AnyTopic&, const core::status::InconsistentTopicStatus&) override {}
};

} // namespace dds::topic
