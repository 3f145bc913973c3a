#pragma once

#include <dds/core/xtypes/Annotation.hpp>
