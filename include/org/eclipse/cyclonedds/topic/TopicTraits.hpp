#pragma once

#include <dds/topic/TopicTraits.hpp>

namespace org::eclipse::cyclonedds::topic {

/// What cyclonedds-cxx tells of a generated type.
template <class T>
class TopicTraits {
public:
    static constexpr const char* getTypeName() { return vigil::cdr::TypeSupport<T>::name; }
    static constexpr bool isKeyless() { return !vigil::cdr::TypeSupport<T>::keyed; }
    static constexpr std::size_t getSampleSize() { return sizeof(T); }
};

} // namespace org::eclipse::cyclonedds::topic
