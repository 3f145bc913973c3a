#pragma once

#include <dds/domain/DomainParticipant.hpp>

namespace dds::domain {

/// One of this process's open participants in the domain, or null.
DomainParticipant find(uint32_t id);

} // namespace dds::domain
