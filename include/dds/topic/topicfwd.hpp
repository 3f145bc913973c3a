#pragma once

#include <dds/topic/ddstopic.hpp>
