#pragma once

// The whole ISO C++ DCPS API. Vigil's extensions are in <vigil/vigil.hpp>.

// Programs written for other products rely on getting these from this header.
#include <algorithm>
#include <atomic>
#include <cassert>
#include <cstring>
#include <deque>
#include <functional>
#include <iomanip>
#include <iostream>
#include <list>
#include <map>
#include <mutex>
#include <set>
#include <sstream>
#include <stack>
#include <unistd.h>
#include <unordered_map>

#include <dds/core/ddscore.hpp>
#include <dds/domain/ddsdomain.hpp>
#include <dds/pub/ddspub.hpp>
#include <dds/sub/ddssub.hpp>
#include <dds/topic/ddstopic.hpp>
#include <org/eclipse/cyclonedds/core/time.hpp>
#include <org/eclipse/cyclonedds/domain/Domain.hpp>
#include <org/eclipse/cyclonedds/topic/TopicTraits.hpp>
#include <org/opensplice/core/config.hpp>
#include <org/opensplice/domain/Domain.hpp>
#include <org/opensplice/topic/TopicTraits.hpp>
