#pragma once

#include <dds/domain/DomainParticipant.hpp>

namespace dds::topic {

/// What a reader reads: a topic or a content-filtered topic. Both convert to this.
class TopicDescription : public core::Reference {
    VIGIL_DETAIL_HANDLE(TopicDescription, Reference,
                        vigil::detail::kind::topic | vigil::detail::kind::filtered_topic)

    const std::string& name() const;
    const std::string& type_name() const;
    const domain::DomainParticipant domain_participant() const;
};

} // namespace dds::topic
