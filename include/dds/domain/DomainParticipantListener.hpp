#pragma once

#include <dds/domain/DomainParticipant.hpp>
#include <dds/pub/PublisherListener.hpp>
#include <dds/sub/SubscriberListener.hpp>
#include <dds/topic/AnyTopicListener.hpp>

namespace dds::domain {

/// Hears of the statuses that no more specific listener in the participant takes.
class DomainParticipantListener : public virtual pub::PublisherListener,
                                  public virtual sub::SubscriberListener,
                                  public virtual topic::AnyTopicListener {};

class NoOpDomainParticipantListener : public virtual DomainParticipantListener,
                                      public virtual pub::NoOpPublisherListener,
                                      public virtual sub::NoOpSubscriberListener,
                                      public virtual topic::NoOpAnyTopicListener {};

} // namespace dds::domain
