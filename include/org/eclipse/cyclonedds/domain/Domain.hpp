#pragma once

#include <org/opensplice/domain/Domain.hpp>

namespace org::eclipse::cyclonedds::domain {

using opensplice::domain::default_id;

} // namespace org::eclipse::cyclonedds::domain
