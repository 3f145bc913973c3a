#pragma once

#include <dds/sub/DataReader.hpp>
#include <dds/topic/BuiltinTopic.hpp>
#include <vigil/detail/ignore.hpp>
#include <vigil/detail/lookup.hpp>

namespace dds::sub {

/// Makes `participant` ignore a subscription (a reader), for good.
void ignore(const domain::DomainParticipant& participant, const core::InstanceHandle& handle);
VIGIL_DETAIL_IGNORE_RANGE(sub)

/// The handles of the writers that are matched now.
core::InstanceHandleSeq matched_publications(const AnyDataReader& reader);

template <class T>
core::InstanceHandleSeq matched_publications(const DataReader<T>& reader) {
    return matched_publications(static_cast<const AnyDataReader&>(reader));
}

template <class T, class Iterator>
uint32_t matched_publications(const DataReader<T>& reader, Iterator begin, uint32_t max_size) {
    return vigil::detail::copy_out(matched_publications(reader), begin, max_size);
}

/// Describes a writer for as long as it is matched.
topic::PublicationBuiltinTopicData matched_publication_data(const AnyDataReader& reader,
                                                            const core::InstanceHandle& writer);

template <class T>
topic::PublicationBuiltinTopicData matched_publication_data(const DataReader<T>& reader,
                                                            const core::InstanceHandle& writer) {
    return matched_publication_data(static_cast<const AnyDataReader&>(reader), writer);
}

} // namespace dds::sub
