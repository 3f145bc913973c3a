// What the patches call to let Vigil decide where packets go.
//
// A domain that roams gives Cyclone only loopback, and binds its sockets to every address. Vigil
// knows the interfaces of the moment, and so picks each address. Addresses are IPv4, in network
// order.
#pragma once

#include <netinet/in.h>
#include <string.h>

#include "dds/ddsi/ddsi_domaingv.h"
#include "dds/ddsi/ddsi_plist.h"
#include "dds/ddsrt/sockets.h"

struct ddsi_network_packet_info;
struct ddsi_participant;
struct ddsi_proxy_participant;
struct ddsi_proxy_reader;
struct ddsi_receiver_state;
struct ddsi_writer;
struct ddsi_xpack;
struct spdp_admin;

struct vigil_link {
    uint32_t interface, address;
};

// Each is described at the trait `Routes`.
struct vigil_routes {
    bool (*multicast_link)(void* context, size_t index, struct vigil_link* link);
    uint32_t (*own_address_towards)(void* context, uint32_t peer);
    bool (*is_own)(void* context, uint32_t address);
    bool (*hears)(void* context, uint32_t interface, uint32_t source, bool is_from_our_port);
    uint32_t (*choose)(void* context, const uint32_t* offered, size_t count, uint32_t source);
    bool (*should_move)(void* context, uint32_t from, uint32_t to, bool is_stale);
    void (*overflowed)(void* context, uint32_t buffer_size);
};

struct vigil_network {
    const struct vigil_routes* routes;
    void* context;
    bool roams, is_confined;
};

#define VIGIL_ASK(gv, question, ...)                                                               \
    (gv)->config.vigil->routes->question((gv)->config.vigil->context, __VA_ARGS__)

static inline bool vigil_roams(const struct ddsi_domaingv* gv) { return gv->config.vigil->roams; }

// An IPv4 locator uses only the last of its four words. On the way to `vigil_send`, the others say
// how to send.
enum vigil_word { VIGIL_INTERFACE, VIGIL_SOURCE, VIGIL_IS_CALL, VIGIL_ADDRESS };

static inline uint32_t vigil_word(const ddsi_locator_t* locator, enum vigil_word word) {
    uint32_t value;
    memcpy(&value, locator->address + sizeof value * word, sizeof value);
    return value;
}

static inline void vigil_set_word(ddsi_locator_t* locator, enum vigil_word word, uint32_t value) {
    memcpy(locator->address + sizeof value * word, &value, sizeof value);
}

// sockets.c
void vigil_prepare_socket(const struct ddsi_domaingv* gv, int socket, bool receives_multicast,
                          struct sockaddr_in* name);
dds_return_t vigil_send(const struct ddsi_domaingv* gv, int socket, const ddsi_locator_t* to,
                        const struct msghdr* message, int flags, size_t* sent);
void vigil_notice_overflow(const struct ddsi_domaingv* gv, int socket, struct msghdr* message,
                           uint32_t* dropped);

// large_samples.c
uint32_t vigil_datagram_size_for(const struct ddsi_writer* writer);

struct vigil_pace {
    uint32_t burst, sent;
    ddsrt_mtime_t began;
};

struct vigil_pace vigil_pace_for(const struct ddsi_writer* writer, uint32_t sample_size);
void vigil_keep_pace(struct vigil_pace* pace, uint32_t bytes);

// announcing.c, and the last from hand-sockets-to-vigil.patch.
void vigil_announce(struct ddsi_xpack* packet, const struct ddsi_participant* participant,
                    struct ddsi_writer* writer, const ddsi_xlocator_t* to,
                    const struct ddsi_proxy_reader* reader);
void vigil_announce_all_to(struct spdp_admin* schedule, const ddsi_xlocator_t* to);

// following.c
bool vigil_hears(const struct ddsi_domaingv* gv, const struct ddsi_network_packet_info* packet);
bool vigil_locate_participant(const struct ddsi_receiver_state* receiver,
                              const ddsi_plist_t* announced, struct ddsi_addrset** for_data,
                              struct ddsi_addrset** for_discovery);
struct ddsi_addrset* vigil_locate_endpoint(const struct ddsi_domaingv* gv,
                                           const ddsi_locators_t* offered,
                                           struct ddsi_addrset* of_participant);
void vigil_start_following(const struct ddsi_domaingv* gv, struct ddsi_proxy_participant* peer);
bool vigil_follow(const struct ddsi_receiver_state* receiver, struct ddsi_proxy_participant* peer,
                  ddsi_seqno_t sequence, const ddsi_plist_t* announced);
ddsi_xlocator_t vigil_locator_of(const struct ddsi_proxy_participant* peer);
