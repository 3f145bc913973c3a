// Creates writers that no other process learns of until their history is in place.

#include "dds/dds.h"
#include "dds/ddsc/dds_internal_api.h"
#include "dds/ddsi/ddsi_domaingv.h"
#include "dds/ddsi/ddsi_endpoint.h"
#include "dds/ddsi/ddsi_thread.h"
#include "dds__types.h"
#include "dds__writer.h"
#include "ddsi__discovery_endpoint.h"
#include "ddsi__endpoint_match.h"
#include "ddsi__nwpart.h"

static _Thread_local bool is_creating;

// Cyclone asks this of each new endpoint, and then neither matches nor announces it. It stands in
// for the test for a built-in topic.
bool vigil_is_kept_local(const struct ddsi_sertype* type, void* cyclone) {
    const struct ddsi_builtin_topic_interface* own = &((const dds_domain*)cyclone)->btif;
    return is_creating || own->builtintopic_is_builtintopic(type, cyclone);
}

dds_entity_t vigil_create_unannounced_writer(dds_entity_t participant, dds_entity_t topic,
                                             dds_guid_t* guid, const dds_qos_t* qos,
                                             const dds_listener_t* listener) {
    is_creating = true;
    const dds_entity_t writer = dds_create_writer_guid(participant, topic, qos, listener, guid);
    is_creating = false;
    return writer;
}

// What ddsi_new_writer left out. It calls the writer's listener.
void vigil_announce_writer(dds_entity_t handle) {
    dds_entity* entity;
    if (dds_entity_pin(handle, &entity) != DDS_RETCODE_OK)
        return;
    struct ddsi_writer* writer = ((dds_writer*)entity)->m_wr;
    struct ddsi_domaingv* gv = &entity->m_domain->gv;
    ddsi_thread_state_awake(ddsi_lookup_thread_state(), gv);
    ddsrt_mutex_lock(&writer->e.lock);
    writer->e.onlylocal = ddsi_is_ignored_nwpart(gv, writer->xqos, writer->xqos->topic_name);
    ddsrt_mutex_unlock(&writer->e.lock);
    ddsi_match_writer_with_proxy_readers(writer, ddsrt_time_monotonic());
    ddsi_sedp_write_writer(writer);
    ddsi_thread_state_asleep(ddsi_lookup_thread_state());
    dds_entity_unpin(entity);
}
