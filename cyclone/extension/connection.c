// Reads and changes the state of the connections between writers and readers.

#include "dds/dds.h"
#include "dds/ddsi/ddsi_domaingv.h"
#include "dds/ddsi/ddsi_endpoint.h"
#include "dds/ddsi/ddsi_entity_index.h"
#include "dds/ddsi/ddsi_participant.h"
#include "dds/ddsi/ddsi_proxy_endpoint.h"
#include "dds/ddsi/ddsi_thread.h"
#include "dds__entity.h"
#include "dds__guid.h"
#include "dds__types.h"
#include "ddsi__endpoint.h"
#include "ddsi__endpoint_match.h"
#include "ddsi__entity_index.h"
#include "ddsi__hbcontrol.h"
#include "ddsi__participant.h"
#include "ddsi__proxy_endpoint.h"
#include "ddsi__radmin.h"
#include "ddsi__spdp_schedule.h"
#include "ddsi__whc.h"
#include "ddsi__xevent.h"
#include "pinning.h"

// From write-without-waiting.patch, leave-history-to-vigil.patch and
// tell-of-unhandled-announcements.patch.
dds_return_t vigil_throttle_writer(struct ddsi_writer* writer, dds_duration_t timeout);
void vigil_whc_forget(struct ddsi_whc* history, ddsi_seqno_t sequence, bool at_once);
bool vigil_dqueue_is_busy(struct ddsi_dqueue* queue);

// Each is null if it is gone.
struct locked_writer {
    dds_entity* entity;
    struct ddsi_writer* writer;
};

// Locks the writer `handle`, or with a `guid` that one in its domain.
static struct locked_writer lock_writer(dds_entity_t handle, const dds_guid_t* guid) {
    struct locked_writer locked = {enter(handle), NULL};
    if (locked.entity) {
        const ddsi_guid_t id = guid ? dds_guid_to_ddsi_guid(*guid) : locked.entity->m_guid;
        locked.writer =
            ddsi_entidx_lookup_writer_guid(locked.entity->m_domain->gv.entity_index, &id);
    }
    if (locked.writer)
        ddsrt_mutex_lock(&locked.writer->e.lock);
    return locked;
}

static void unlock_writer(struct locked_writer locked) {
    if (locked.writer)
        ddsrt_mutex_unlock(&locked.writer->e.lock);
    if (locked.entity)
        leave(locked.entity);
}

static const struct ddsi_wr_prd_match* match_of(struct locked_writer locked,
                                                const dds_guid_t* reader) {
    const ddsi_guid_t peer = dds_guid_to_ddsi_guid(*reader);
    return locked.writer
               ? ddsrt_avl_lookup(&ddsi_wr_readers_treedef, &locked.writer->readers, &peer)
               : NULL;
}

// Whether `reader` has yet to answer a heartbeat. Until then it discards the writer's samples, and
// gets them later only if the writer still has them.
bool vigil_awaits_reader(dds_entity_t handle, const dds_guid_t* reader) {
    const struct locked_writer locked = lock_writer(handle, NULL);
    const struct ddsi_wr_prd_match* match = match_of(locked, reader);
    // What Cyclone sends before it has seen a heartbeat has the count zero.
    const bool awaits = match && !match->has_replied_to_hb && match->prev_acknack == 0;
    unlock_writer(locked);
    return awaits;
}

// Sends now the heartbeat that Cyclone would send within a tenth of a second.
static void request_acknowledgments(struct ddsi_writer* writer) {
    struct ddsi_whc_state state;
    ddsi_whc_get_state(writer->whc, &state);
    if (writer->num_reliable_readers > 0 && state.unacked_bytes > 0) {
        struct ddsi_xmsg* heartbeat = ddsi_writer_hbcontrol_create_heartbeat(
            writer, &state, ddsrt_time_monotonic(), DDSI_HBC_ACK_REQ_YES_AND_FLUSH, 0);
        if (heartbeat)
            ddsi_qxev_msg(writer->evq, heartbeat);
    }
}

void vigil_request_acknowledgments(dds_entity_t handle) {
    const struct locked_writer locked = lock_writer(handle, NULL);
    if (locked.writer)
        request_acknowledgments(locked.writer);
    unlock_writer(locked);
}

// Whether `reader` has acknowledged all of `writer`, which is in the domain of `handle`. If not, it
// is asked to.
bool vigil_has_reached(dds_entity_t handle, const dds_guid_t* writer, const dds_guid_t* reader) {
    const struct locked_writer locked = lock_writer(handle, writer);
    const struct ddsi_wr_prd_match* match = match_of(locked, reader);
    const bool has_reached = !match || match->seq >= locked.writer->seq;
    if (!has_reached)
        request_acknowledgments(locked.writer);
    unlock_writer(locked);
    return has_reached;
}

// Whether `reader` has ever answered a heartbeat of `writer`, which is in the domain of `handle`.
bool vigil_has_answered(dds_entity_t handle, const dds_guid_t* writer, const dds_guid_t* reader) {
    const struct locked_writer locked = lock_writer(handle, writer);
    const struct ddsi_wr_prd_match* match = match_of(locked, reader);
    const bool has_answered = !match || match->has_replied_to_hb || match->prev_acknack > 0;
    unlock_writer(locked);
    return has_answered;
}

static bool has_room(const struct ddsi_writer* writer) {
    struct ddsi_whc_state state;
    ddsi_whc_get_state(writer->whc, &state);
    return state.unacked_bytes <= writer->whc_high;
}

// False if too much stays unacknowledged for all of `timeout`. The writer's deletion ends the wait.
bool vigil_wait_for_room(dds_entity_t handle, dds_duration_t timeout) {
    const struct locked_writer locked = lock_writer(handle, NULL);
    const bool in_time = !locked.writer || has_room(locked.writer) ||
                         vigil_throttle_writer(locked.writer, timeout) == DDS_RETCODE_OK ||
                         has_room(locked.writer);
    unlock_writer(locked);
    return in_time;
}

// Drops a sample from a durable writer's history, `at_once` or when it has been acknowledged.
void vigil_forget_sample(dds_entity_t handle, uint64_t sequence, bool at_once) {
    const struct locked_writer locked = lock_writer(handle, NULL);
    if (locked.writer)
        vigil_whc_forget(locked.writer->whc, sequence, at_once);
    unlock_writer(locked);
}

// Makes `sequence` the writer's newest, as if those before it had been written and dropped.
void vigil_skip_to(dds_entity_t handle, uint64_t sequence) {
    const struct locked_writer locked = lock_writer(handle, NULL);
    if (locked.writer && locked.writer->seq < sequence) {
        locked.writer->seq = sequence;
        ddsi_writer_update_seq_xmit(locked.writer, sequence);
    }
    unlock_writer(locked);
}

// The entity id for an endpoint of this RTPS kind that may be created later, or 0 if there is none.
uint32_t vigil_reserve_entity_id(dds_entity_t participant, uint32_t kind) {
    dds_entity* entity = enter(participant);
    if (!entity)
        return 0;
    struct ddsi_participant* owner =
        ddsi_entidx_lookup_participant_guid(entity->m_domain->gv.entity_index, &entity->m_guid);
    ddsi_entityid_t id = {0};
    if (owner)
        ddsi_participant_allocate_entityid(&id, kind, owner);
    leave(entity);
    return id.u;
}

// For a reserved id that no endpoint was created with.
void vigil_release_entity_id(dds_entity_t participant, uint32_t id) {
    dds_entity* entity = enter(participant);
    if (!entity)
        return;
    struct ddsi_participant* owner =
        ddsi_entidx_lookup_participant_guid(entity->m_domain->gv.entity_index, &entity->m_guid);
    if (owner)
        ddsi_participant_release_entityid(owner, (ddsi_entityid_t){id});
    leave(entity);
}

// Spares a writer's deletion the wait for acknowledgments. Nothing but that deletion may follow.
void vigil_abandon_writer(dds_entity_t handle) {
    dds_entity* entity = enter(handle);
    if (entity) {
        ddsi_delete_writer_nolinger(&entity->m_domain->gv, &entity->m_guid);
        leave(entity);
    }
}

// Whether some of `writer`'s history has yet to reach `reader`, which is durable, reliable and in
// the domain of `handle`. Sets `end` to that history's last sequence number, if it is known.
bool vigil_awaits_history(dds_entity_t handle, const dds_guid_t* reader, const dds_guid_t* writer,
                          uint64_t* end) {
    dds_entity* entity = enter(handle);
    if (!entity)
        return false;
    bool awaits = false;
    const ddsi_guid_t own = dds_guid_to_ddsi_guid(*reader), peer = dds_guid_to_ddsi_guid(*writer);
    struct ddsi_proxy_writer* remote =
        ddsi_entidx_lookup_proxy_writer_guid(entity->m_domain->gv.entity_index, &peer);
    if (remote) {
        ddsrt_mutex_lock(&remote->e.lock);
        const struct ddsi_pwr_rd_match* match =
            ddsrt_avl_lookup(&ddsi_pwr_readers_treedef, &remote->readers, &own);
        // The listener hears of a match just before it is entered here.
        awaits = !match;
        if (match && match->acknack_xevent) {
            const ddsi_seqno_t last = match->u.not_in_sync.end_of_tl_seq;
            if (last != DDSI_MAX_SEQ_NUMBER)
                *end = last;
            awaits = match->in_sync != PRMSS_SYNC &&
                     (match->prev_heartbeat == 0 ||
                      ddsi_reorder_next_seq(match->u.not_in_sync.reorder) <= last);
        }
        ddsrt_mutex_unlock(&remote->e.lock);
        if (remote->dqueue == entity->m_domain->gv.builtins_dqueue)
            awaits = awaits || vigil_dqueue_is_busy(remote->dqueue);
    }
    leave(entity);
    return awaits;
}
