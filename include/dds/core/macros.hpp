#pragma once

#include <dds/core/conformance.hpp>

#define OMG_DDS_API
#define OMG_DDS_STATIC_ASSERT(condition) static_assert(condition, #condition)
#define OMG_DDS_DEFAULT_STATE_BIT_COUNT 32
#define OMG_DDS_DEFAULT_STATUS_COUNT 32
#define OMG_DDS_STATE_BIT_COUNT OMG_DDS_DEFAULT_STATE_BIT_COUNT
#define OMG_DDS_STATUS_COUNT OMG_DDS_DEFAULT_STATUS_COUNT
