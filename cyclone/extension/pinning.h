// Lets a thread of Vigil's look into a domain.
#pragma once

#include "dds/ddsi/ddsi_thread.h"
#include "dds__entity.h"
#include "dds__types.h"

// Keeps the entity, and whatever is looked up in its domain, alive until `leave`.
static inline dds_entity* enter(dds_entity_t handle) {
    dds_entity* entity;
    if (dds_entity_pin(handle, &entity) != DDS_RETCODE_OK)
        return NULL;
    ddsi_thread_state_awake(ddsi_lookup_thread_state(), &entity->m_domain->gv);
    return entity;
}

static inline void leave(dds_entity* entity) {
    ddsi_thread_state_asleep(ddsi_lookup_thread_state());
    dds_entity_unpin(entity);
}
