#pragma once

#include <dds/core/Entity.hpp>
