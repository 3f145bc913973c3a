// After a change, raise the revision in .cargo/config.toml.

#include "amendments.h"

#include <string.h>

#include "dds/ddsi/ddsi_domaingv.h"
#include "dds/ddsi/ddsi_endpoint.h"
#include "dds/ddsi/ddsi_entity_index.h"
#include "dds/ddsi/ddsi_proxy_endpoint.h"
#include "dds/ddsrt/cdtors.h"
#include "dds/ddsrt/threads.h"
#include "ddsi__addrset.h"
#include "ddsi__endpoint.h"
#include "ddsi__endpoint_match.h"
#include "ddsi__vendor.h"
#include "ddsi__xmsg.h"

bool vigil_passes_by(const struct ddsi_proxy_writer* writer, const ddsi_guid_t* reader,
                     const ddsi_guid_t* addressee) {
    if (addressee->entityid.u == DDSI_ENTITYID_UNKNOWN ||
        memcmp(reader, addressee, sizeof *reader) == 0 || !ddsi_vendor_is_eclipse(writer->c.vendor))
        return false;
    const struct ddsi_reader* found =
        ddsi_entidx_lookup_reader_guid(writer->e.gv->entity_index, reader);
    return found && !found->handle_as_transient_local;
}

void vigil_address_heartbeat(struct ddsi_xmsg* heartbeat, const struct ddsi_writer* writer) {
    const struct ddsi_wr_prd_match* all =
        ddsrt_avl_root(&ddsi_wr_readers_treedef, &writer->readers);
    if (!all || all->max_seq != writer->seq || !ddsi_addrset_empty_mc(writer->as) ||
        all->num_reliable_readers_where_seq_equals_max == writer->num_reliable_readers) {
        ddsi_xmsg_setdst_addrset(heartbeat, writer->as);
        return;
    }
    struct ddsi_addrset* lagging = ddsi_new_addrset();
    ddsrt_avl_iter_t place;
    for (const struct ddsi_wr_prd_match* match =
             ddsrt_avl_iter_first(&ddsi_wr_readers_treedef, &writer->readers, &place);
         match; match = ddsrt_avl_iter_next(&place)) {
        if (!match->is_reliable || (match->has_replied_to_hb && match->seq >= writer->seq))
            continue;
        const struct ddsi_proxy_reader* reader =
            ddsi_entidx_lookup_proxy_reader_guid(writer->e.gv->entity_index, &match->prd_guid);
        if (reader)
            ddsi_copy_addrset_into_addrset_uc(writer->e.gv, lagging, reader->c.as);
    }
    ddsi_xmsg_setdst_addrset(heartbeat, lagging);
    ddsi_unref_addrset(lagging);
}

void vigil_distrust_readers(struct ddsi_domaingv* domain, const ddsi_guid_t* writer) {
    struct ddsi_proxy_writer* found =
        ddsi_entidx_lookup_proxy_writer_guid(domain->entity_index, writer);
    if (found)
        ddsi_local_reader_ary_setinvalid(&found->rdary);
}

static ddsrt_thread_local void (*pending_cleanup)(void*);

static void clean_up(void* argument) {
    void (*routine)(void*) = pending_cleanup;
    pending_cleanup = NULL;
    routine(argument);
}

void vigil_clean_up_once(void (*routine)(void*)) {
    if (pending_cleanup)
        ddsrt_fini();
    else if (ddsrt_thread_cleanup_push(clean_up, NULL) == DDS_RETCODE_OK)
        pending_cleanup = routine;
}
