#pragma once

#include <dds/sub/ddssub.hpp>
