#pragma once

#include <dds/pub/AnyDataWriter.hpp>

namespace dds::pub {

/// Hears of a writer's statuses, on the participant's dispatcher thread.
template <class T>
class DataWriterListener {
public:
    virtual ~DataWriterListener() = default;

    virtual void
    on_offered_deadline_missed(DataWriter<T>& writer,
                               const core::status::OfferedDeadlineMissedStatus& status) = 0;
    virtual void
    on_offered_incompatible_qos(DataWriter<T>& writer,
                                const core::status::OfferedIncompatibleQosStatus& status) = 0;
    virtual void on_liveliness_lost(DataWriter<T>& writer,
                                    const core::status::LivelinessLostStatus& status) = 0;
    virtual void on_publication_matched(DataWriter<T>& writer,
                                        const core::status::PublicationMatchedStatus& status) = 0;
};

template <class T>
class NoOpDataWriterListener : public virtual DataWriterListener<T> {
public:
    void on_offered_deadline_missed(DataWriter<T>&,
                                    const core::status::OfferedDeadlineMissedStatus&) override {}
    void on_offered_incompatible_qos(DataWriter<T>&,
                                     const core::status::OfferedIncompatibleQosStatus&) override {}
    void on_liveliness_lost(DataWriter<T>&, const core::status::LivelinessLostStatus&) override {}
    void on_publication_matched(DataWriter<T>&,
                                const core::status::PublicationMatchedStatus&) override {}
};

} // namespace dds::pub

// Whoever includes either of the two headers expects both classes.
#include <dds/pub/DataWriter.hpp>
