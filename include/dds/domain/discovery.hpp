#pragma once

#include <vigil/detail/ignore.hpp>

namespace dds::domain {

/// Makes `participant` ignore another participant and all that it holds, for good.
void ignore(const DomainParticipant& participant, const core::InstanceHandle& handle);
VIGIL_DETAIL_IGNORE_RANGE(domain)

} // namespace dds::domain
