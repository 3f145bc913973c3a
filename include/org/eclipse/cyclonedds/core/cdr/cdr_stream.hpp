#pragma once

#include <org/eclipse/cyclonedds/topic/datatopic.hpp>
