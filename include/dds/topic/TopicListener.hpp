#pragma once

#include <dds/topic/AnyTopic.hpp>

namespace dds::topic {

/// Hears of a topic's status, on the participant's dispatcher thread.
template <class T>
class TopicListener {
public:
    virtual ~TopicListener() = default;

    virtual void on_inconsistent_topic(Topic<T>& topic,
                                       const core::status::InconsistentTopicStatus& status) = 0;
};

template <class T>
class NoOpTopicListener : public virtual TopicListener<T> {
public:
    void on_inconsistent_topic(Topic<T>&, const core::status::InconsistentTopicStatus&) override {}
};

} // namespace dds::topic

// Whoever includes either of the two headers expects both classes.
#include <dds/topic/Topic.hpp>
