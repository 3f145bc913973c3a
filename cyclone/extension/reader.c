// Readers that store nothing, and forward each sample.

#include <string.h>

#include "dds/dds.h"
#include "dds/ddsc/dds_rhc.h"
#include "dds/ddsi/ddsi_domaingv.h"
#include "dds/ddsi/ddsi_endpoint.h"
#include "dds/ddsi/ddsi_entity_index.h"
#include "dds/ddsi/ddsi_proxy_endpoint.h"
#include "dds/ddsi/ddsi_tkmap.h"
#include "dds/ddsrt/heap.h"
#include "dds__types.h"
#include "ddsi__endpoint_match.h"
#include "ddsi__proxy_endpoint.h"
#include "ddsi__radmin.h"

// From create-readers-with-guid-and-cache.patch.
dds_entity_t vigil_create_reader_as(dds_entity_t participant, dds_entity_t topic, dds_guid_t* guid,
                                    const dds_qos_t* qos, const dds_listener_t* listener,
                                    struct dds_rhc* cache);

struct vigil_reader_callbacks {
    void (*received)(void* context, uint64_t writer, struct ddsi_serdata* sample);
    void (*overtook)(void* context, uint64_t writer, uint64_t sequence, const unsigned char* bytes,
                     size_t size);
    bool (*is_congested)(void* context, uint64_t writer);
};

struct forwarder {
    struct dds_rhc cache;
    const struct vigil_reader_callbacks* callbacks;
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
    self->callbacks->received(self->context, writer->iid, sample);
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

// Creates a reader that hands each sample to `callbacks`. It must never be read from. `guid` is
// null, or reserved.
dds_entity_t vigil_create_reader(dds_entity_t participant, dds_entity_t topic, dds_guid_t* guid,
                                 const dds_qos_t* qos, const dds_listener_t* listener,
                                 const struct vigil_reader_callbacks* callbacks, void* context) {
    static const struct dds_rhc_ops operations = {
        .rhc_ops = {.store = forward,
                    .unregister_wr = ignore_writer,
                    .relinquish_ownership = ignore_ownership,
                    .free = free_forwarder,
                    .get_state = report_empty},
        .associate = associate};
    struct forwarder* self = ddsrt_calloc(1, sizeof *self);
    self->cache.common.ops = &operations;
    self->callbacks = callbacks;
    self->context = context;
    dds_entity_t reader =
        vigil_create_reader_as(participant, topic, guid, qos, listener, &self->cache);
    if (reader < 0)
        ddsrt_free(self);
    return reader;
}

// Null for a built-in reader, or one that is gone. The calling thread is awake.
static struct forwarder* forwarder_of(const struct ddsi_proxy_writer* writer,
                                      const ddsi_guid_t* guid) {
    const struct ddsi_reader* reader =
        ddsi_entidx_lookup_reader_guid(writer->e.gv->entity_index, guid);
    return reader && reader->rhc && reader->rhc->ops->store == forward
               ? (struct forwarder*)reader->rhc
               : NULL;
}

// For withhold-acknowledgments-when-congested.patch.
bool vigil_is_congested(const struct ddsi_proxy_writer* writer, const ddsi_guid_t* reader) {
    const struct forwarder* self = forwarder_of(writer, reader);
    return self && self->callbacks->is_congested(self->context, writer->e.iid);
}

// For show-samples-that-overtake.patch. One reader hears of it for the whole process.
void vigil_show_early(const struct ddsi_rsample_info* sample, const struct ddsi_rdata* data) {
    const struct ddsi_proxy_writer* writer = sample->pwr;
    const struct ddsi_pwr_rd_match* match =
        ddsrt_avl_find_min(&ddsi_pwr_readers_treedef, &writer->readers);
    const struct forwarder* self = match ? forwarder_of(writer, &match->rd_guid) : NULL;
    if (self && sample->size > 0 && data->min == 0 && data->maxp1 == sample->size)
        self->callbacks->overtook(self->context, writer->e.iid, sample->seq,
                                  DDSI_RMSG_PAYLOADOFF(data->rmsg, DDSI_RDATA_PAYLOAD_OFF(data)),
                                  sample->size);
}
