// Starts and stops a domain, and reports what it discovers.

#include <stdio.h>

#include "dds/dds.h"
#include "dds/ddsi/ddsi_config.h"
#include "dds/ddsi/ddsi_domaingv.h"
#include "dds/ddsi/ddsi_lease.h"
#include "dds/ddsi/ddsi_plist.h"
#include "dds/ddsi/ddsi_proxy_endpoint.h"
#include "dds/ddsi/ddsi_proxy_participant.h"
#include "dds/ddsi/ddsi_thread.h"
#include "dds/ddsrt/heap.h"
#include "dds/ddsrt/string.h"
#include "dds__entity.h"
#include "dds__guid.h"
#include "dds__types.h"
#include "ddsi__entity.h"
#include "ddsi__plist.h"
#include "ddsi__proxy_endpoint.h"
#include "ddsi__security_omg.h"
#include "ddsi__tran.h"
#include "discovery.h"
#include "network.h"

// This one does not compile on its own.
#include "dds/ddsi/ddsi_builtin_topic_if.h"

typedef int (*vigil_cyclones_matcher)(const dds_qos_t* reader, const dds_qos_t* writer);
typedef bool (*vigil_partitions_fn)(const dds_qos_t* reader, const dds_qos_t* writer,
                                    vigil_cyclones_matcher as_cyclone);

typedef void (*vigil_thread_fn)(const char* name);

enum vigil_reach { VIGIL_CONFINED, VIGIL_FIXED, VIGIL_ROAMING };

struct vigil_setup {
    uint32_t handle_id; // What Cyclone's API calls the domain.
    const char *base, *overrides;
    uint32_t reach;
    bool exchanges_types;
    struct vigil_listener listener;
    const struct vigil_routes* routes;
    void* routes_context;
    vigil_partitions_fn partitions_meet;
    vigil_thread_fn thread_started;
};

// The same for every domain.
static _Atomic vigil_partitions_fn partition_rule;
static _Atomic vigil_thread_fn thread_hook;

// For report-new-threads.patch.
void vigil_thread_started(const char* name) { thread_hook(name); }

static bool has_partitions(const dds_qos_t* qos) {
    return (qos->present & DDSI_QP_PARTITION) && qos->partition.n > 0;
}

// For match-partitions-as-vigil-does.patch.
bool vigil_partitions_meet(const dds_qos_t* reader, const dds_qos_t* writer,
                           vigil_cyclones_matcher as_cyclone) {
    return !(has_partitions(reader) || has_partitions(writer)) ||
           partition_rule(reader, writer, as_cyclone);
}

// Cyclone's lists only grow from one piece of XML to the next. So the user's XML and Vigil's
// overrides are parsed apart, and the overrides replace whole fields.
struct vigil_domain {
    struct ddsi_builtin_topic_interface builtin_topics; // First, so that `report` finds the rest.
    struct vigil_listener listener;
    bool exchanges_types;
    dds_entity_t handle;
    struct vigil_network network;
    struct ddsi_config_network_interface_listelem loopback;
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

static bool is_particular(const char* interface) {
    return interface && *interface && ddsrt_strcasecmp(interface, "auto") != 0;
}

// False if it asks for anything that rests on Cyclone's own choice of interfaces.
static bool can_roam(const struct ddsi_config* config, bool has_interfaces_replaced) {
    for (const struct ddsi_config_network_interface_listelem* it = config->network_interfaces;
         it && !has_interfaces_replaced; it = it->next)
        if (is_particular(it->cfg.address) || is_particular(it->cfg.name))
            return false;
    const bool is_udp4 = (config->transport_selector == DDSI_TRANS_DEFAULT ||
                          config->transport_selector == DDSI_TRANS_UDP) &&
                         config->compat_use_ipv6 != DDSI_BOOLDEF_TRUE &&
                         config->compat_tcp_enable != DDSI_BOOLDEF_TRUE;
    return is_udp4 && !config->externalAddressString && !config->dontRoute &&
           !config->redundant_networking && !config->networkPartitions &&
           config->many_sockets_mode == DDSI_MSM_SINGLE_UNICAST &&
           config->extended_packet_info != DDSI_BOOLDEF_FALSE;
}

// Samples are not multicast, as they would have to go out on every interface.
static void roam(struct ddsi_config* config, const struct ddsi_config* defaults,
                 struct ddsi_config_network_interface_listelem* loopback) {
    static char address[] = "127.0.0.1";
    const struct ddsi_config_maybe_int32 unset = {.isdefault = true};
    const bool multicasts = config->allowMulticast & (DDSI_AMC_DEFAULT | DDSI_AMC_SPDP);
    loopback->cfg = (struct ddsi_config_network_interface){
        .address = address,
        .presence_required = true,
        .multicast = DDSI_BOOLDEF_TRUE,
        .priority = unset,
        .allow_multicast = multicasts ? DDSI_AMC_SPDP : DDSI_AMC_FALSE,
        .addrset_costs = {unset, unset, unset, unset, unset, unset}};
    config->network_interfaces = loopback;
    config->networkRecvAddressStrings = defaults->networkRecvAddressStrings;
    config->allowMulticast = loopback->cfg.allow_multicast;
}

static bool has_expired(const struct ddsi_proxy_participant* participant) {
    const struct ddsi_lease* lease = ddsrt_atomic_ldvoidp(&participant->minl_auto);
    return lease && (int64_t)ddsrt_atomic_ld64(&lease->tend) <= ddsrt_time_elapsed().v;
}

static const char* authority_of(const ddsi_plist_t* announced) {
#ifdef DDS_HAS_SECURITY
    const dds_propertyseq_t* token = &announced->identity_token.properties;
    for (uint32_t index = 0; (announced->present & PP_IDENTITY_TOKEN) && index < token->n; ++index)
        if (strcmp(token->props[index].name, "dds.ca.sn") == 0)
            return token->props[index].value;
#endif
    (void)announced;
    return NULL;
}

struct vigil_entity vigil_describe(const struct ddsi_entity_common* proxy) {
    const ddsi_vendorid_t vendor = ddsi_get_entity_vendorid(proxy);
    struct vigil_entity entity = {.handle = proxy->iid,
                                  .guid = dds_guid_from_ddsi_guid(proxy->guid),
                                  .vendor = {vendor.id[0], vendor.id[1]}};
    const struct ddsi_proxy_participant* participant = (const void*)proxy;
    if (proxy->kind == DDSI_EK_PROXY_PARTICIPANT) {
        entity.kind = VIGIL_PARTICIPANT;
        entity.qos = &participant->plist->qos;
        entity.authority = authority_of(participant->plist);
    } else {
        const struct ddsi_generic_proxy_endpoint* endpoint = (const void*)proxy;
        entity.kind = proxy->kind == DDSI_EK_PROXY_WRITER ? VIGIL_WRITER : VIGIL_READER;
        entity.qos = endpoint->c.xqos;
        participant = endpoint->c.proxypp;
    }
    entity.is_secured = ddsi_omg_proxy_participant_is_secure(participant);
    return entity;
}

struct vigil_listener vigil_listener_of(const struct ddsi_domaingv* gv) {
    return ((const struct vigil_domain*)(const void*)gv->builtin_topic_interface)->listener;
}

// Stands in for Cyclone's built-in topics, whose readers would need a participant of their own.
static void report(const struct ddsi_entity_common* entity, ddsrt_wctime_t when, bool alive,
                   void* cyclone) {
    const struct vigil_domain* domain = (const void*)entity->gv->builtin_topic_interface;
    const bool is_participant = entity->kind == DDSI_EK_PROXY_PARTICIPANT;
    const bool is_endpoint =
        entity->kind == DDSI_EK_PROXY_WRITER || entity->kind == DDSI_EK_PROXY_READER;
    if (!(is_participant || is_endpoint) ||
        !domain->builtin_topics.builtintopic_is_visible(&entity->guid,
                                                        ddsi_get_entity_vendorid(entity), cyclone))
        return;
    struct vigil_entity described = vigil_describe(entity);
    described.when = when.v;
    if (!alive)
        described.qos = NULL;
    if (!alive && is_participant && has_expired((const void*)entity))
        described.kind = VIGIL_SILENT_PARTICIPANT;
    domain->listener.calls->report(domain->listener.context, &described);
}

// For ask-before-taking-on-participants.patch. The caller refers to no entity yet.
bool vigil_admits(struct ddsi_domaingv* gv, const dds_qos_t* qos) {
    const struct vigil_domain* domain = (const void*)gv->builtin_topic_interface;
    ddsi_thread_state_asleep(ddsi_lookup_thread_state());
    const bool admits = domain->listener.calls->admits(domain->listener.context, qos);
    ddsi_thread_state_awake(ddsi_lookup_thread_state(), gv);
    return admits;
}

bool vigil_exchanges_types(const struct ddsi_domaingv* gv) {
    return ((const struct vigil_domain*)(const void*)gv->builtin_topic_interface)->exchanges_types;
}

dds_entity_t vigil_domain_handle(const struct vigil_domain* domain) { return domain->handle; }

struct vigil_status {
    bool roams, multicasts;
    uint32_t receive_buffer, first_port, own_port;
};

struct vigil_status vigil_domain_status(const struct vigil_domain* domain) {
    struct vigil_status status = {.roams = domain->network.roams};
    dds_entity* entity;
    if (dds_entity_pin(domain->handle, &entity) == DDS_RETCODE_OK) {
        const struct ddsi_domaingv* gv = &entity->m_domain->gv;
        status.multicasts = gv->disc_conn_mc != NULL;
        status.receive_buffer = ddsi_receive_buffer_size(gv->m_factory);
        status.first_port =
            gv->config.ports.base + gv->config.ports.dg * gv->config.extDomainId.value;
        status.own_port = gv->loc_meta_uc.port;
        dds_entity_unpin(entity);
    }
    return status;
}

// Writes, as snprintf does, the settings in which two domains must agree to find each other.
void vigil_describe_scope(const struct vigil_domain* domain, char* text, size_t size) {
    dds_entity* entity;
    if (dds_entity_pin(domain->handle, &entity) != DDS_RETCODE_OK)
        return;
    const struct ddsi_config* config = &entity->m_domain->gv.config;
    snprintf(text, size, "%u %u %u %s", config->extDomainId.value, config->ports.base,
             config->ports.dg, config->domainTag);
    dds_entity_unpin(entity);
}

// False if the configuration is faulty.
bool vigil_configured_domain(const char* configuration, uint32_t* id) {
    struct ddsi_config config;
    struct ddsi_cfgst* owner = ddsi_config_init(configuration, &config, DDS_DOMAIN_DEFAULT);
    if (owner) {
        *id = config.domainId;
        ddsi_config_fini(owner);
    }
    return owner != NULL;
}

// From writer.c.
bool vigil_is_kept_local(const struct ddsi_sertype* type, void* cyclone);

// Until this, the domain hears nothing.
void vigil_start_listening(struct vigil_domain* domain) {
    dds_entity* entity;
    if (dds_entity_pin(domain->handle, &entity) != DDS_RETCODE_OK)
        return;
    domain->builtin_topics = entity->m_domain->btif;
    domain->builtin_topics.builtintopic_write_endpoint = report;
    domain->builtin_topics.builtintopic_is_builtintopic = vigil_is_kept_local;
    entity->m_domain->gv.builtin_topic_interface = &domain->builtin_topics;
    ddsrt_atomic_fence();
    dds_entity_unpin(entity);
    dds_domain_set_deafmute(domain->handle, false, false, DDS_INFINITY);
}

// Starts a domain configured by `base`, on the interfaces of `overrides` if it names any.
// Yields null, after logging the reason, on failure.
struct vigil_domain* vigil_create_domain(uint32_t id, const struct vigil_setup* setup) {
    partition_rule = setup->partitions_meet;
    thread_hook = setup->thread_started;
    struct vigil_domain* domain = ddsrt_calloc(1, sizeof *domain);
    domain->listener = setup->listener;
    domain->exchanges_types = setup->exchanges_types;
    domain->base_owner = ddsi_config_init(setup->base, &domain->base, id);
    domain->overrides_owner = ddsi_config_init(setup->overrides, &domain->overrides, id);
    if (domain->base_owner && domain->overrides_owner) {
        struct ddsi_config config = domain->base;
        const bool replaces_interfaces = domain->overrides.network_interfaces != NULL;
        domain->network = (struct vigil_network){.routes = setup->routes,
                                                 .context = setup->routes_context,
                                                 .roams = setup->reach == VIGIL_ROAMING &&
                                                          can_roam(&config, replaces_interfaces),
                                                 .is_confined = setup->reach == VIGIL_CONFINED};
        config.domainId = id;
        config.vigil = &domain->network;
        if (domain->network.roams)
            roam(&config, &domain->overrides, &domain->loopback);
        else if (replaces_interfaces)
            config.network_interfaces = domain->overrides.network_interfaces;
        if (domain->network.is_confined)
            confine(&config, &domain->overrides);
        config.psmx_instances = NULL; // Vigil shares memory by itself.
        config.initial_deaf = true;   // Nothing may be discovered before it can be reported.
        domain->handle = dds_create_domain_with_rawconfig(setup->handle_id, &config);
    }
    if (domain->handle <= 0) {
        vigil_delete_domain(domain);
        return NULL;
    }
    return domain;
}
