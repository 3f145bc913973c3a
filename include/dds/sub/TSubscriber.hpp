#pragma once

#include <dds/sub/Subscriber.hpp>
