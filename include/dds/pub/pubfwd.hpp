#pragma once

#include <dds/pub/ddspub.hpp>
