// Type information: which endpoints' types Cyclone compares, and the look-up of a peer's type.

#include <string.h>

#include "dds/cdr/dds_cdrstream.h"
#include "dds/dds.h"
#include "dds/ddsi/ddsi_domaingv.h"
#include "dds/ddsi/ddsi_entity_index.h"
#include "dds/ddsi/ddsi_proxy_endpoint.h"
#include "dds/ddsi/ddsi_proxy_participant.h"
#include "dds/ddsi/ddsi_thread.h"
#include "dds/ddsi/ddsi_typelib.h"
#include "dds__entity.h"
#include "dds__guid.h"
#include "dds__types.h"
#include "ddsi__endpoint_match.h"
#include "ddsi__entity_index.h"
#include "ddsi__protocol.h"
#include "ddsi__typelib.h"
#include "ddsi__typelookup.h"
#include "ddsi__xqos.h"
#include "ddsi__xt_impl.h"

// As in src/format/properties.rs.
static const char of_vigil[] = "vigil.endpoint", has_descriptor[] = "vigil.type.1";
// Set here on a peer's endpoint, and never sent.
static const char is_unanswered[] = "vigil.unanswered";

// From domain.c.
bool vigil_exchanges_types(const struct ddsi_domaingv* gv);

static bool has(const dds_qos_t* qos, const char* property) {
    return dds_qget_prop(qos, property, NULL);
}

// For leave-types-of-vigils-to-vigil.patch.
bool vigil_connects_by_name(const dds_qos_t* reader, const dds_qos_t* writer) {
    return (has(reader, of_vigil) && has(writer, of_vigil)) || has(reader, is_unanswered) ||
           has(writer, is_unanswered);
}

static bool is_accepted(struct ddsi_domaingv* gv, const dds_qos_t* qos, ddsi_typeid_kind_t kind) {
    struct ddsi_type* type;
    if (ddsi_type_ref_proxy(gv, &type, qos->type_information, kind, NULL) != DDS_RETCODE_OK)
        return false;
    ddsi_type_unref(gv, type);
    return true;
}

// For pass-over-useless-type-information.patch.
void vigil_drop_useless_type(const struct ddsi_proxy_participant* owner, dds_qos_t* qos) {
    struct ddsi_domaingv* gv = owner->e.gv;
    const bool answers = owner->bes & DDSI_BUILTIN_ENDPOINT_TL_SVC_REPLY_DATA_WRITER;
    if ((qos->present & DDSI_QP_TYPE_INFORMATION) &&
        (!vigil_exchanges_types(gv) || !answers || has(qos, has_descriptor) ||
         !is_accepted(gv, qos, DDSI_TYPEID_KIND_MINIMAL) ||
         !is_accepted(gv, qos, DDSI_TYPEID_KIND_COMPLETE)))
        ddsi_xqos_fini_mask(qos, DDSI_QP_TYPE_INFORMATION);
}

// The hash of the complete type that an endpoint announced, if it did.
bool vigil_announced_type(const dds_qos_t* qos, DDS_XTypes_EquivalenceHash* hash) {
    if (!(qos->present & DDSI_QP_TYPE_INFORMATION))
        return false;
    memcpy(hash, ddsi_typeinfo_complete_typeid(qos->type_information)->x._u.equivalence_hash,
           sizeof *hash);
    return true;
}

static ddsi_typeid_t complete_id(const DDS_XTypes_EquivalenceHash* hash) {
    ddsi_typeid_t id = {.x._d = DDS_XTypes_EK_COMPLETE};
    memcpy(id.x._u.equivalence_hash, hash, sizeof *hash);
    return id;
}

// A complete TypeObject that has arrived, in little-endian XCDR2 and for `dds_free`, or null.
void* vigil_type_object(dds_entity_t domain, const DDS_XTypes_EquivalenceHash* hash, size_t* size) {
    dds_entity* entity;
    if (dds_entity_pin(domain, &entity) != DDS_RETCODE_OK)
        return NULL;
    struct ddsi_domaingv* gv = &entity->m_domain->gv;
    const ddsi_typeid_t id = complete_id(hash);
    dds_ostreamLE_t out = {.x.m_xcdr_version = DDSI_RTPS_CDR_ENC_VERSION_2};
    ddsrt_mutex_lock(&gv->typelib_lock);
    const struct ddsi_type* type = ddsi_type_lookup_locked(gv, &id);
    if (ddsi_type_resolved_locked(gv, type, DDSI_TYPE_IGNORE_DEPS)) {
        DDS_XTypes_TypeObject object;
        ddsi_xt_get_typeobject_impl(&type->xt, &object);
        if (dds_stream_writeLE(&out, &dds_cdrstream_default_allocator, (const void*)&object,
                               DDS_XTypes_TypeObject_desc.m_ops))
            *size = out.x.m_index;
        ddsi_typeobj_fini_impl(&object);
    }
    ddsrt_mutex_unlock(&gv->typelib_lock);
    dds_entity_unpin(entity);
    return out.x.m_buffer;
}

// Asks a participant for what is missing of a complete type.
void vigil_request_type(dds_entity_t domain, const DDS_XTypes_EquivalenceHash* hash,
                        const dds_guid_t* participant) {
    dds_entity* entity;
    if (dds_entity_pin(domain, &entity) != DDS_RETCODE_OK)
        return;
    const ddsi_typeid_t id = complete_id(hash);
    const ddsi_guid_t guid = dds_guid_to_ddsi_guid(*participant);
    ddsi_tl_request_type(&entity->m_domain->gv, &id, &guid, DDSI_TYPE_INCLUDE_DEPS);
    dds_entity_unpin(entity);
}

// Connects a peer's endpoint as if it had announced no type.
void vigil_do_without_type(dds_entity_t domain, const dds_guid_t* endpoint) {
    dds_entity* entity;
    if (dds_entity_pin(domain, &entity) != DDS_RETCODE_OK)
        return;
    struct ddsi_domaingv* gv = &entity->m_domain->gv;
    const ddsi_guid_t guid = dds_guid_to_ddsi_guid(*endpoint);
    ddsi_thread_state_awake(ddsi_lookup_thread_state(), gv);
    struct ddsi_generic_proxy_endpoint* proxy =
        ddsi_entidx_lookup_guid_untyped(gv->entity_index, &guid);
    if (proxy && (proxy->e.kind == DDSI_EK_PROXY_WRITER || proxy->e.kind == DDSI_EK_PROXY_READER)) {
        ddsrt_mutex_lock(&proxy->e.lock);
        ddsrt_mutex_lock(&proxy->e.qos_lock);
        dds_qset_prop(proxy->c.xqos, is_unanswered, "");
        ddsrt_mutex_unlock(&proxy->e.qos_lock);
        ddsrt_mutex_unlock(&proxy->e.lock);
        ddsi_update_proxy_endpoint_matching(gv, proxy);
    }
    ddsi_thread_state_asleep(ddsi_lookup_thread_state());
    dds_entity_unpin(entity);
}
