// Reviews the connections of a peer's endpoint whose QoS has changed.

#include "dds/dds.h"
#include "dds/ddsi/ddsi_domaingv.h"
#include "dds/ddsi/ddsi_endpoint.h"
#include "dds/ddsi/ddsi_entity_index.h"
#include "dds/ddsi/ddsi_proxy_endpoint.h"
#include "dds/ddsi/ddsi_qosmatch.h"
#include "ddsi__endpoint_match.h"
#include "ddsi__entity_index.h"

// Only the caller's thread changes the proxy's policies, and those of ours that count never change.
static bool still_match(struct ddsi_entity_common* own, const dds_qos_t* reader,
                        const dds_qos_t* writer) {
    const uint64_t changeable = DDSI_QP_PARTITION | DDSI_QP_DEADLINE | DDSI_QP_LATENCY_BUDGET;
    dds_qos_policy_id_t reason;
    bool lacks_type;
    ddsrt_mutex_lock(&own->qos_lock);
    // The types are not given, so their verdict does not count.
    const bool match = ddsi_qos_match_mask_p(own->gv, reader, writer, changeable, &reason, NULL,
                                             NULL, &lacks_type, &lacks_type) ||
                       reason == DDS_TYPE_CONSISTENCY_ENFORCEMENT_QOS_POLICY_ID;
    ddsrt_mutex_unlock(&own->qos_lock);
    return match;
}

// For follow-changes-of-matching-policies.patch. Dropping a connection that is not there is
// harmless.
void vigil_rematch(struct ddsi_generic_proxy_endpoint* proxy) {
    const bool writes = proxy->e.kind == DDSI_EK_PROXY_WRITER;
    struct ddsi_entity_enum all;
    struct ddsi_match_entities_range_key last;
    ddsi_entidx_enum_init_topic(&all, proxy->e.gv->entity_index,
                                writes ? DDSI_EK_READER : DDSI_EK_WRITER, proxy->c.xqos->topic_name,
                                &last);
    for (struct ddsi_entity_common* own; (own = ddsi_entidx_enum_next_max(&all, &last));) {
        struct ddsi_reader* reader = writes ? (void*)own : NULL;
        struct ddsi_writer* writer = writes ? NULL : (void*)own;
        if (reader && !still_match(own, reader->xqos, proxy->c.xqos)) {
            ddsi_reader_drop_connection(&own->guid, (const void*)proxy);
            ddsi_proxy_writer_drop_connection(&proxy->e.guid, reader);
        } else if (writer && !still_match(own, proxy->c.xqos, writer->xqos)) {
            ddsi_writer_drop_connection(&own->guid, (const void*)proxy);
            ddsi_proxy_reader_drop_connection(&proxy->e.guid, writer);
        }
    }
    ddsi_entidx_enum_fini(&all);
    ddsi_update_proxy_endpoint_matching(proxy->e.gv, proxy);
}
