#pragma once

#include <dds/pub/Publisher.hpp>
