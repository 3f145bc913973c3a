#pragma once

#include <dds/sub/Sample.hpp>

namespace dds::sub {

/// cyclonedds-cxx's name for the elements of LoanedSamples.
template <class T>
using SampleRef = Sample<T>;

} // namespace dds::sub
