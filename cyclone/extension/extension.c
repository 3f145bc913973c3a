// The calls that need Cyclone's private structures. This file is compiled into Cyclone, so the
// compiler checks every layout, and src/extension.rs declares it for Rust.

#include <stdio.h>
#include <string.h>

#include "dds/dds.h"
#include "dds/ddsc/dds_rhc.h"
#include "dds/ddsi/ddsi_config.h"
#include "dds/ddsi/ddsi_domaingv.h"
#include "dds/ddsi/ddsi_endpoint.h"
#include "dds/ddsi/ddsi_entity_index.h"
#include "dds/ddsi/ddsi_lease.h"
#include "dds/ddsi/ddsi_plist.h"
#include "dds/ddsi/ddsi_proxy_endpoint.h"
#include "dds/ddsi/ddsi_proxy_participant.h"
#include "dds/ddsi/ddsi_thread.h"
#include "dds/ddsi/ddsi_tkmap.h"
#include "dds/ddsrt/heap.h"
#include "dds__entity.h"
#include "dds__guid.h"
#include "dds__types.h"
#include "ddsi__endpoint.h"
#include "ddsi__endpoint_match.h"
#include "ddsi__entity.h"
#include "ddsi__hbcontrol.h"
#include "ddsi__proxy_endpoint.h"
#include "ddsi__radmin.h"
#include "ddsi__whc.h"
#include "ddsi__xevent.h"

// This one does not compile on its own.
#include "dds/ddsi/ddsi_builtin_topic_if.h"

// ---- Domains

enum vigil_kind { VIGIL_PARTICIPANT, VIGIL_WRITER, VIGIL_READER, VIGIL_SILENT_PARTICIPANT };

// Tells of another process's entity, before it is matched. `qos` is null once it is gone.
typedef void (*vigil_discovery_fn)(void* context, uint32_t kind, uint64_t handle,
                                   const dds_guid_t* guid, const dds_qos_t* qos);

// Cyclone's lists only grow from one piece of XML to the next. So the user's XML and Vigil's
// overrides are parsed apart, and the overrides replace whole fields.
struct vigil_domain {
    struct ddsi_builtin_topic_interface builtin_topics; // First, so that `report` finds the rest.
    vigil_discovery_fn discovered;
    void* context;
    dds_entity_t handle;
    struct ddsi_config base, overrides;
    struct ddsi_cfgst *base_owner, *overrides_owner;
};

void vigil_delete_domain(struct vigil_domain* domain) {
    FILE* trace = NULL;
    dds_entity* entity;
    if (domain->handle > 0 && dds_entity_pin(domain->handle, &entity) == DDS_RETCODE_OK) {
        trace = entity->m_domain->gv.config.tracefp;
        dds_entity_unpin(entity);
        dds_delete(domain->handle);
    }
    if (domain->overrides_owner)
        ddsi_config_fini(domain->overrides_owner);
    if (domain->base_owner) {
        domain->base.tracefp = trace; // For ddsi_config_fini to close.
        ddsi_config_fini(domain->base_owner);
    }
    ddsrt_free(domain);
}

// Replaces everything that could make Cyclone send to, or listen for, another host.
static void confine(struct ddsi_config* config, const struct ddsi_config* to) {
    config->peers = to->peers;
    config->add_localhost_to_peers = to->add_localhost_to_peers;
    config->transport_selector = to->transport_selector;
    config->compat_use_ipv6 = to->compat_use_ipv6;
    config->compat_tcp_enable = to->compat_tcp_enable;
    config->allowMulticast = to->allowMulticast;
    config->externalAddressString = to->externalAddressString;
    config->externalMaskString = to->externalMaskString;
    config->spdpMulticastAddressString = to->spdpMulticastAddressString;
    config->defaultMulticastAddressString = to->defaultMulticastAddressString;
    config->networkRecvAddressStrings = to->networkRecvAddressStrings;
    config->networkPartitions = NULL;
    config->nof_networkPartitions = 0;
    config->partitionMappings = NULL;
    config->monitor_port = to->monitor_port;
}

static bool has_expired(const struct ddsi_proxy_participant* participant) {
    const struct ddsi_lease* lease = ddsrt_atomic_ldvoidp(&participant->minl_auto);
    return lease && (int64_t)ddsrt_atomic_ld64(&lease->tend) <= ddsrt_time_elapsed().v;
}

// Stands in for Cyclone's built-in topics, whose readers would need a participant of their own.
static void report(const struct ddsi_entity_common* entity, ddsrt_wctime_t when, bool alive,
                   void* cyclone) {
    (void)when;
    const struct vigil_domain* domain = (const void*)entity->gv->builtin_topic_interface;
    enum vigil_kind kind;
    const dds_qos_t* qos;
    if (entity->kind == DDSI_EK_PROXY_PARTICIPANT) {
        const struct ddsi_proxy_participant* participant = (const void*)entity;
        kind = !alive && has_expired(participant) ? VIGIL_SILENT_PARTICIPANT : VIGIL_PARTICIPANT;
        qos = &participant->plist->qos;
    } else if (entity->kind == DDSI_EK_PROXY_WRITER || entity->kind == DDSI_EK_PROXY_READER) {
        kind = entity->kind == DDSI_EK_PROXY_WRITER ? VIGIL_WRITER : VIGIL_READER;
        qos = ((const struct ddsi_generic_proxy_endpoint*)entity)->c.xqos;
    } else {
        return;
    }
    const ddsi_vendorid_t vendor = ddsi_get_entity_vendorid(entity);
    if (domain->builtin_topics.builtintopic_is_visible(&entity->guid, vendor, cyclone)) {
        const dds_guid_t guid = dds_guid_from_ddsi_guid(entity->guid);
        domain->discovered(domain->context, kind, entity->iid, &guid, alive ? qos : NULL);
    }
}

static void start_reporting(struct vigil_domain* domain) {
    dds_entity* entity;
    if (dds_entity_pin(domain->handle, &entity) != DDS_RETCODE_OK)
        return;
    domain->builtin_topics = entity->m_domain->btif;
    domain->builtin_topics.builtintopic_write_endpoint = report;
    entity->m_domain->gv.builtin_topic_interface = &domain->builtin_topics;
    ddsrt_atomic_fence();
    dds_entity_unpin(entity);
    dds_domain_set_deafmute(domain->handle, false, false, DDS_INFINITY);
}

// Starts a domain configured by `base`, on the interfaces of `overrides` if it names any.
// Yields null, after logging the reason, on failure.
struct vigil_domain* vigil_create_domain(uint32_t id, const char* base, const char* overrides,
                                         bool confined, vigil_discovery_fn discovered,
                                         void* context) {
    struct vigil_domain* domain = ddsrt_calloc(1, sizeof *domain);
    domain->discovered = discovered;
    domain->context = context;
    domain->base_owner = ddsi_config_init(base, &domain->base, id);
    domain->overrides_owner = ddsi_config_init(overrides, &domain->overrides, id);
    if (domain->base_owner && domain->overrides_owner) {
        struct ddsi_config config = domain->base;
        if (domain->overrides.network_interfaces)
            config.network_interfaces = domain->overrides.network_interfaces;
        if (confined)
            confine(&config, &domain->overrides);
        config.initial_deaf = true; // Nothing may be discovered before it can be reported.
        domain->handle = dds_create_domain_with_rawconfig(id, &config);
    }
    if (domain->handle <= 0) {
        vigil_delete_domain(domain);
        return NULL;
    }
    start_reporting(domain);
    return domain;
}

// ---- Readers that store nothing

typedef void (*vigil_receive_fn)(void* context, uint64_t writer, struct ddsi_serdata* sample);

struct forwarder {
    struct dds_rhc cache;
    vigil_receive_fn receive;
    void* context;
    struct ddsi_tkmap* instances;
    ddsrt_atomic_voidp_t pinned;
};

static bool forward(struct ddsi_rhc* cache, const struct ddsi_writer_info* writer,
                    struct ddsi_serdata* sample, struct ddsi_tkmap_instance* instance) {
    struct forwarder* self = (struct forwarder*)cache;
    // All received samples share one instance. Unless it is held, Cyclone makes and collects it
    // anew for each of them.
    if (!ddsrt_atomic_ldvoidp(&self->pinned) &&
        ddsrt_atomic_casvoidp(&self->pinned, NULL, instance))
        ddsi_tkmap_instance_ref(instance);
    self->receive(self->context, writer->iid, sample);
    return true;
}

static void free_forwarder(struct ddsi_rhc* cache) {
    struct forwarder* self = (struct forwarder*)cache;
    struct ddsi_tkmap_instance* pinned = ddsrt_atomic_ldvoidp(&self->pinned);
    if (pinned)
        ddsi_tkmap_instance_unref(self->instances, pinned);
    ddsrt_free(self);
}

static void ignore_writer(struct ddsi_rhc* cache, const struct ddsi_writer_info* writer) {
    (void)cache, (void)writer;
}

static void ignore_ownership(struct ddsi_rhc* cache, const uint64_t writer) {
    (void)cache, (void)writer;
}

static void report_empty(const struct ddsi_rhc* cache, struct ddsi_rhc_state* state) {
    (void)cache;
    memset(state, 0, sizeof *state);
}

static dds_return_t associate(struct dds_rhc* cache, struct dds_reader* reader) {
    ((struct forwarder*)cache)->instances = reader->m_entity.m_domain->gv.m_tkmap;
    return DDS_RETCODE_OK;
}

// Creates a reader that hands each sample to `receive`. It must never be read from.
dds_entity_t vigil_create_reader(dds_entity_t participant, dds_entity_t topic, const dds_qos_t* qos,
                                 const dds_listener_t* listener, vigil_receive_fn receive,
                                 void* context) {
    static const struct dds_rhc_ops operations = {
        .rhc_ops = {.store = forward,
                    .unregister_wr = ignore_writer,
                    .relinquish_ownership = ignore_ownership,
                    .free = free_forwarder,
                    .get_state = report_empty},
        .associate = associate};
    struct forwarder* self = ddsrt_calloc(1, sizeof *self);
    self->cache.common.ops = &operations;
    self->receive = receive;
    self->context = context;
    dds_entity_t reader = dds_create_reader_rhc(participant, topic, qos, listener, &self->cache);
    if (reader < 0)
        ddsrt_free(self);
    return reader;
}

// ---- The state of one connection

// Keeps the entity, and whatever is looked up in its domain, alive until `leave`.
static dds_entity* enter(dds_entity_t handle) {
    dds_entity* entity;
    if (dds_entity_pin(handle, &entity) != DDS_RETCODE_OK)
        return NULL;
    ddsi_thread_state_awake(ddsi_lookup_thread_state(), &entity->m_domain->gv);
    return entity;
}

static void leave(dds_entity* entity) {
    ddsi_thread_state_asleep(ddsi_lookup_thread_state());
    dds_entity_unpin(entity);
}

// Yields the writer locked, or null if it is gone.
static struct ddsi_writer* lock_writer(dds_entity* entity) {
    struct ddsi_writer* writer =
        ddsi_entidx_lookup_writer_guid(entity->m_domain->gv.entity_index, &entity->m_guid);
    if (writer)
        ddsrt_mutex_lock(&writer->e.lock);
    return writer;
}

// Whether `reader` has yet to answer a heartbeat. Until then it discards the writer's samples, and
// gets them later only if the writer still has them.
bool vigil_awaits_reader(dds_entity_t handle, const dds_guid_t* reader) {
    dds_entity* entity = enter(handle);
    if (!entity)
        return false;
    bool awaits = false;
    struct ddsi_writer* writer = lock_writer(entity);
    if (writer) {
        const ddsi_guid_t peer = dds_guid_to_ddsi_guid(*reader);
        const struct ddsi_wr_prd_match* match =
            ddsrt_avl_lookup(&ddsi_wr_readers_treedef, &writer->readers, &peer);
        // What Cyclone sends before it has seen a heartbeat has the count zero.
        awaits = match && !match->has_replied_to_hb && match->prev_acknack == 0;
        ddsrt_mutex_unlock(&writer->e.lock);
    }
    leave(entity);
    return awaits;
}

// Sends now the heartbeat that Cyclone would send within a tenth of a second.
void vigil_request_acknowledgments(dds_entity_t handle) {
    dds_entity* entity = enter(handle);
    if (!entity)
        return;
    struct ddsi_writer* writer = lock_writer(entity);
    if (writer) {
        struct ddsi_whc_state state;
        ddsi_whc_get_state(writer->whc, &state);
        if (writer->num_reliable_readers > 0 && state.unacked_bytes > 0) {
            struct ddsi_xmsg* heartbeat = ddsi_writer_hbcontrol_create_heartbeat(
                writer, &state, ddsrt_time_monotonic(), DDSI_HBC_ACK_REQ_YES_AND_FLUSH, 0);
            if (heartbeat)
                ddsi_qxev_msg(writer->evq, heartbeat);
        }
        ddsrt_mutex_unlock(&writer->e.lock);
    }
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
    }
    leave(entity);
    return awaits;
}
