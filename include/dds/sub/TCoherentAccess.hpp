#pragma once

#include <dds/sub/CoherentAccess.hpp>
