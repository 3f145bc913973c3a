#pragma once

#include <dds/core/Entity.hpp>
#include <dds/core/Time.hpp>
#include <dds/topic/TopicTraits.hpp>

namespace vigil::detail {

/// Throws InvalidArgumentError unless the two ranges of a write are equally long.
void require_one_handle_each(std::ptrdiff_t samples, std::ptrdiff_t handles);

dds::core::InstanceHandle register_instance(const dds::core::Entity& writer, Payload key,
                                            const dds::core::Time& timestamp);

enum class Retirement { dispose, unregister };

void flush(const dds::core::Entity& writer);

/// The instance is named by `key` or, if that is empty, by `instance`.
void retire(const dds::core::Entity& writer, Retirement how, Payload key,
            dds::core::InstanceHandle instance, const dds::core::Time& timestamp);

dds::core::InstanceHandle lookup_instance(const dds::core::Entity& endpoint, Payload key);

/// A whole payload in which only the key fields are set.
dds::core::ByteSeq key_payload(const dds::core::Entity& endpoint,
                               dds::core::InstanceHandle instance);

template <class T>
T key_value(const dds::core::Entity& endpoint, dds::core::InstanceHandle instance) {
    const auto payload = key_payload(endpoint, instance);
    T sample{};
    Codec<T>::decode(endpoint, {payload.data(), payload.size()}, sample);
    return sample;
}

} // namespace vigil::detail
