#pragma once

#include <dds/core/SafeEnumeration.hpp>

namespace dds::core::policy {

struct OwnershipKind_def {
    enum Type : int { SHARED, EXCLUSIVE };
};
using OwnershipKind = safe_enum<OwnershipKind_def>;

struct DurabilityKind_def {
    enum Type : int { VOLATILE, TRANSIENT_LOCAL, TRANSIENT, PERSISTENT };
};
using DurabilityKind = safe_enum<DurabilityKind_def>;

struct PresentationAccessScopeKind_def {
    enum Type : int { INSTANCE, TOPIC, GROUP };
};
using PresentationAccessScopeKind = safe_enum<PresentationAccessScopeKind_def>;

struct ReliabilityKind_def {
    enum Type : int { BEST_EFFORT, RELIABLE };
};
using ReliabilityKind = safe_enum<ReliabilityKind_def>;

struct DestinationOrderKind_def {
    enum Type : int { BY_RECEPTION_TIMESTAMP, BY_SOURCE_TIMESTAMP };
};
using DestinationOrderKind = safe_enum<DestinationOrderKind_def>;

struct HistoryKind_def {
    enum Type : int { KEEP_LAST, KEEP_ALL };
};
using HistoryKind = safe_enum<HistoryKind_def>;

struct LivelinessKind_def {
    enum Type : int { AUTOMATIC, MANUAL_BY_PARTICIPANT, MANUAL_BY_TOPIC };
};
using LivelinessKind = safe_enum<LivelinessKind_def>;

} // namespace dds::core::policy
