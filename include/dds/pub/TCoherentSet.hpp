#pragma once

#include <dds/pub/CoherentSet.hpp>
