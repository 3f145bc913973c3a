#pragma once

#include <dds/pub/Publisher.hpp>
#include <dds/topic/AnyTopic.hpp>

namespace dds::pub {

template <class T>
class DataWriter;

/// A writer of any type. Each status getter resets that status's changes and flag.
class AnyDataWriter : public core::Entity {
    VIGIL_DETAIL_HANDLE(AnyDataWriter, Entity, vigil::detail::kind::writer)

    const Publisher publisher() const;
    const topic::TopicDescription topic_description() const;

    pub::qos::DataWriterQos qos() const;
    void qos(const pub::qos::DataWriterQos& qos);
    VIGIL_DETAIL_QOS_OPERATORS(AnyDataWriter, pub::qos::DataWriterQos)

    /// Waits until all reliable readers have all that was written, or throws TimeoutError.
    void wait_for_acknowledgments(const core::Duration& timeout);

    core::status::LivelinessLostStatus liveliness_lost_status() const;
    core::status::OfferedDeadlineMissedStatus offered_deadline_missed_status() const;
    core::status::OfferedIncompatibleQosStatus offered_incompatible_qos_status() const;
    core::status::PublicationMatchedStatus publication_matched_status() const;

    /// Renews the lease, as a write does.
    void assert_liveliness();

    /// Throws InvalidDowncastError if the writer has another type.
    template <class T>
    DataWriter<T> get() const {
        return core::polymorphic_cast<DataWriter<T>>(*this);
    }

protected:
    AnyDataWriter(const Publisher& publisher, const topic::AnyTopic& topic,
                  const pub::qos::DataWriterQos& qos, const vigil::detail::AnyListener& listener);
};

} // namespace dds::pub
