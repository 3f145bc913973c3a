// How a domain tells Vigil of other processes' entities, and asks about them.
#pragma once

#include "dds/dds.h"

struct ddsi_domaingv;
struct ddsi_entity_common;

enum vigil_kind { VIGIL_PARTICIPANT, VIGIL_WRITER, VIGIL_READER, VIGIL_SILENT_PARTICIPANT };

struct vigil_entity {
    uint32_t kind;
    uint64_t handle;
    dds_guid_t guid;
    // The wall clock of its process at the announcement.
    int64_t when;
    // Null once it is gone.
    const dds_qos_t* qos;
    uint8_t vendor[2];
    // Whether its participant offers to authenticate, and whom that names as its authority, if any.
    bool is_secured;
    const char* authority;
};

// Each is described at the trait `Discovery`.
struct vigil_discovery {
    bool (*admits)(void* context, const dds_qos_t* qos);
    void (*report)(void* context, const struct vigil_entity* entity);
    bool (*authenticated)(void* context, const dds_guid_t* participant, const char* certificate,
                          const char* permissions);
    void (*refused)(void* context, const struct vigil_entity* participant, const char* cause);
    bool (*permits)(void* context, const struct vigil_entity* endpoint);
};

struct vigil_listener {
    const struct vigil_discovery* calls;
    void* context;
};

struct vigil_listener vigil_listener_of(const struct ddsi_domaingv* gv);
// For a proxy of a participant, a writer or a reader.
struct vigil_entity vigil_describe(const struct ddsi_entity_common* proxy);
