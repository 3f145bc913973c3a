#pragma once

#include <dds/sub/DataReader.hpp>
