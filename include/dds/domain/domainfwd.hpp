#pragma once

#include <dds/domain/ddsdomain.hpp>
