// Joins Cyclone's security plugins to Vigil's own access control.

#include "security.h"

#include <string.h>

#include "dds/ddsi/ddsi_entity_index.h"
#include "dds/ddsi/ddsi_proxy_endpoint.h"
#include "dds/ddsi/ddsi_proxy_participant.h"
#include "dds/ddsrt/heap.h"
#include "dds__guid.h"
#include "ddsi__entity.h"
#include "ddsi__entity_index.h"
#include "ddsi__plist.h"
#include "ddsi__proxy_participant.h"
#include "ddsi__radmin.h"
#include "ddsi__security_omg.h"
#include "ddsi__vendor.h"
#include "ddsi__xqos.h"
#include "discovery.h"
#include "pinning.h"

typedef void (*vigil_setting_fn)(void* context, const char* name, const char* value);

struct dismissal {
    struct ddsi_domaingv* gv;
    ddsi_guid_t participant;
};

static void carry_out(void* argument) {
    struct dismissal* it = argument;
    (void)ddsi_delete_proxy_participant_by_guid(it->gv, &it->participant, ddsrt_time_wallclock(),
                                                true);
    ddsrt_free(it);
}

// Forgets a participant, as if its lease had run out. That is left to the thread of discovery, as
// any other could find a participant that is only half made.
void vigil_dismiss(dds_entity_t domain, const dds_guid_t* participant) {
    dds_entity* entity = enter(domain);
    if (entity) {
        struct dismissal* it = ddsrt_malloc(sizeof *it);
        *it = (struct dismissal){&entity->m_domain->gv, dds_guid_to_ddsi_guid(*participant)};
        ddsi_dqueue_enqueue_callback(it->gv->builtins_dqueue, carry_out, it);
        leave(entity);
    }
}

#ifdef DDS_HAS_SECURITY

#include "dds/security/core/dds_security_utils.h"

// For secure-own-topics-without-grants.patch. Vigil escapes an application's topic of such a name,
// or refuses it.
bool vigil_is_own_topic(const char* name) {
    static const char durable[] = "vigil/durable/";
    return strcmp(name, "vigil/control") == 0 || strcmp(name, "vigil/monitor") == 0 ||
           strncmp(name, durable, sizeof durable - 1) == 0;
}

static const char* text_of(const DDS_Security_DataHolder* token, const char* name) {
    const DDS_Security_Property_t* property = DDS_Security_DataHolder_find_property(token, name);
    return property ? property->value : NULL;
}

bool vigil_accepts_credentials(const struct ddsi_proxy_participant* peer,
                               const DDS_Security_AuthenticatedPeerCredentialToken* credentials) {
    const struct vigil_listener vigil = vigil_listener_of(peer->e.gv);
    const dds_guid_t guid = dds_guid_from_ddsi_guid(peer->e.guid);
    return vigil.calls->authenticated(vigil.context, &guid, text_of(credentials, "c.id"),
                                      text_of(credentials, "c.perm"));
}

void vigil_refuse(const struct ddsi_proxy_participant* peer, const char* cause) {
    const struct vigil_listener vigil = vigil_listener_of(peer->e.gv);
    const struct vigil_entity participant = vigil_describe(&peer->e);
    vigil.calls->refused(vigil.context, &participant, cause);
}

bool vigil_permits(const struct ddsi_entity_common* entity,
                   const struct ddsi_proxy_endpoint_common* endpoint, bool writes) {
    const struct vigil_listener vigil = vigil_listener_of(entity->gv);
    struct vigil_entity described = vigil_describe(entity);
    if (ddsi_is_builtin_entityid(entity->guid.entityid, endpoint->vendor)) {
        // The handshake itself goes through these.
        if (entity->guid.entityid.u ==
            (writes ? DDSI_ENTITYID_P2P_BUILTIN_PARTICIPANT_STATELESS_MESSAGE_WRITER
                    : DDSI_ENTITYID_P2P_BUILTIN_PARTICIPANT_STATELESS_MESSAGE_READER))
            return true;
        described.qos = NULL;
    }
    return vigil.calls->permits(vigil.context, &described);
}

static bool protects_discovery(const ddsi_security_info_t* info) {
    return info->security_attributes &
           DDSI_ENDPOINT_SECURITY_ATTRIBUTES_FLAG_IS_DISCOVERY_PROTECTED;
}

// As Cyclone does without secure-ends-of-readers.patch. A writer would wait for ever for a reader
// whose end it did not heed.
static bool ends_readers_in_clear(const struct ddsi_proxy_endpoint_common* endpoint) {
    return ddsi_vendor_is_eclipse(endpoint->vendor) &&
           !ddsi_xqos_has_prop_prefix(endpoint->xqos, "vigil.");
}

// Whether to heed what `announcer` says of an endpoint.
bool vigil_is_protected_enough(const struct ddsi_domaingv* gv, const ddsi_plist_t* announced,
                               ddsi_entityid_t announcer) {
    if (announcer.u == DDSI_ENTITYID_SEDP_BUILTIN_PUBLICATIONS_SECURE_WRITER ||
        announcer.u == DDSI_ENTITYID_SEDP_BUILTIN_SUBSCRIPTIONS_SECURE_WRITER)
        return true;
    if ((announced->present & PP_ENDPOINT_SECURITY_INFO) &&
        protects_discovery(&announced->endpoint_security_info))
        return false;
    const struct ddsi_entity_common* known =
        ddsi_entidx_lookup_guid_untyped(gv->entity_index, &announced->endpoint_guid);
    if (!known || (known->kind != DDSI_EK_PROXY_WRITER && known->kind != DDSI_EK_PROXY_READER))
        return true;
    const struct ddsi_proxy_endpoint_common* endpoint =
        &((const struct ddsi_generic_proxy_endpoint*)known)->c;
    const bool is_end = !(announced->qos.present & DDSI_QP_TOPIC_NAME);
    return !protects_discovery(&endpoint->security_info) ||
           (is_end && known->kind == DDSI_EK_PROXY_READER && ends_readers_in_clear(endpoint));
}

// Whether an endpoint, or any of a participant's, has a match that only lacks the peer's keys.
bool vigil_awaits_keys(dds_entity_t handle) {
    dds_entity* entity = enter(handle);
    if (!entity)
        return false;
    const bool awaits = vigil_has_pending_match(&entity->m_domain->gv, &entity->m_guid);
    leave(entity);
    return awaits;
}

// Tells what a configuration's Security element says, as the standard's properties. False if the
// configuration is faulty.
bool vigil_configured_security(const char* configuration, uint32_t id, vigil_setting_fn tell,
                               void* context) {
    struct ddsi_config config;
    struct ddsi_cfgst* owner = ddsi_config_init(configuration, &config, id);
    if (!owner)
        return false;
    if (config.omg_security_configuration) {
        dds_qos_t* qos = dds_create_qos();
        ddsi_xqos_mergein_security_config(qos, &config.omg_security_configuration->cfg);
        for (uint32_t index = 0; index < qos->property.value.n; ++index)
            tell(context, qos->property.value.props[index].name,
                 qos->property.value.props[index].value);
        dds_delete_qos(qos);
    }
    ddsi_config_fini(owner);
    return true;
}

#else

bool vigil_is_protected_enough(const struct ddsi_domaingv* gv, const ddsi_plist_t* announced,
                               ddsi_entityid_t announcer) {
    (void)gv, (void)announced, (void)announcer;
    return true;
}

bool vigil_awaits_keys(dds_entity_t handle) {
    (void)handle;
    return false;
}

// A Security element is faulty here.
bool vigil_configured_security(const char* configuration, uint32_t id, vigil_setting_fn tell,
                               void* context) {
    (void)tell, (void)context;
    struct ddsi_config config;
    struct ddsi_cfgst* owner = ddsi_config_init(configuration, &config, id);
    if (owner)
        ddsi_config_fini(owner);
    return owner != NULL;
}

#endif
