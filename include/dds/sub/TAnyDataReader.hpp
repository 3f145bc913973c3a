#pragma once

#include <dds/sub/AnyDataReader.hpp>
