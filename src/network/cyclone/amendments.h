// What Cyclone calls where .cargo/cyclone.cmake changes its sources.
#pragma once

struct ddsi_domaingv;
struct ddsi_guid;
struct ddsi_proxy_writer;
struct ddsi_writer;
struct ddsi_xmsg;

// Whether a sample sent to `addressee` is none of `reader`'s business. A volatile reader that lacks
// it too will ask for its own copy.
_Bool vigil_passes_by(const struct ddsi_proxy_writer* writer, const struct ddsi_guid* reader,
                      const struct ddsi_guid* addressee);

// Sends it to the readers that have something to acknowledge, or to all if that is as cheap.
void vigil_address_heartbeat(struct ddsi_xmsg* heartbeat, const struct ddsi_writer* writer);

// From now on, the remote writer's samples reach its readers only through the index.
void vigil_distrust_readers(struct ddsi_domaingv* domain, const struct ddsi_guid* writer);

// Has this thread call `routine` as it ends, to undo the caller's ddsrt_init. If that is arranged
// already, undoes it now.
void vigil_clean_up_once(void (*routine)(void*));
