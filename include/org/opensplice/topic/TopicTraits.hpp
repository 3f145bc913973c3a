#pragma once

#include <dds/topic/TopicTraits.hpp>
#include <org/opensplice/topic/DataRepresentation.hpp>

namespace org::opensplice::topic {

template <class T>
class TopicTraits {
public:
    static const char* getTypeName() { return vigil::detail::Codec<T>::info().name; }
    static DataRepresentationId_t getDataRepresentationId() { return XCDR_REPRESENTATION; }
    static std::size_t getSampleSize() { return sizeof(T); }
};

} // namespace org::opensplice::topic
