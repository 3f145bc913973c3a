#pragma once

#include <dds/pub/AnyDataWriter.hpp>
