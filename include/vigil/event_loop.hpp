#pragma once

#include <dds/core/cond/WaitSet.hpp>

namespace vigil {

/// A descriptor that is readable exactly while an attached condition is true.
///
/// It belongs to the WaitSet and lasts as long: poll it, but never read, write or close it.
int file_descriptor(const dds::core::cond::WaitSet& waitset);

/// As `WaitSet::wait`, but returns no conditions on expiry instead of throwing.
dds::core::cond::WaitSet::ConditionSeq
try_wait(const dds::core::cond::WaitSet& waitset,
         const dds::core::Duration& timeout = dds::core::Duration::zero());

} // namespace vigil
