#pragma once

#include <dds/core/InstanceHandle.hpp>
#include <dds/core/Reference.hpp>
#include <dds/core/ref_traits.hpp>
#include <dds/core/status/Status.hpp>

namespace dds::core {

/// A participant, topic, publisher, subscriber, writer or reader.
///
/// An entity closes when its last handle goes. Its children and conditions count as handles.
/// Using a closed entity throws AlreadyClosedError.
class Entity : public Reference {
    VIGIL_DETAIL_HANDLE(Entity, Reference, vigil::detail::kind::entity)

    /// Needed only where the parent's EntityFactory policy does not enable its children.
    void enable();

    /// The statuses that changed since they were last read or passed to a listener.
    status::StatusMask status_changes() const;

    InstanceHandle instance_handle() const;

    /// Closes the entity and all that it contains, for every handle. On return its listener is
    /// not running, unless this is called from a callback.
    void close();

    /// Keeps the entity open without handles, until it or its parent is closed.
    void retain();
};

} // namespace dds::core

/// Declares `entity << qos`, which sets the QoS, and `entity >> qos`, which gets it.
#define VIGIL_DETAIL_QOS_OPERATORS(Class, Qos)                                                     \
    Class& operator<<(const Qos& value) {                                                          \
        qos(value);                                                                                \
        return *this;                                                                              \
    }                                                                                              \
    Class& operator>>(Qos& value) {                                                                \
        value = qos();                                                                             \
        return *this;                                                                              \
    }                                                                                              \
    const Class& operator>>(Qos& value) const {                                                    \
        value = qos();                                                                             \
        return *this;                                                                              \
    }
