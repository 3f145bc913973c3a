// For a domain that roams: picks the address of each peer, and follows it to the next.

#include "dds/ddsi/ddsi_endpoint.h"
#include "dds/ddsi/ddsi_entity_index.h"
#include "dds/ddsi/ddsi_proxy_endpoint.h"
#include "dds/ddsi/ddsi_proxy_participant.h"
#include "dds/ddsi/ddsi_radmin.h"
#include "dds/ddsrt/heap.h"
#include "dds__guid.h"
#include "ddsi__addrset.h"
#include "ddsi__endpoint.h"
#include "ddsi__endpoint_match.h"
#include "ddsi__entity.h"
#include "ddsi__entity_index.h"
#include "ddsi__plist.h"
#include "ddsi__proxy_endpoint.h"
#include "ddsi__radmin.h"
#include "ddsi__spdp_schedule.h"
#include "ddsi__tran.h"
#include "network.h"
#include "pinning.h"

// Of a peer's addresses, only so many are considered.
#define MOST_ADDRESSES 32

bool vigil_hears(const struct ddsi_domaingv* gv, const struct ddsi_network_packet_info* packet) {
    return VIGIL_ASK(gv, hears, packet->if_index, vigil_word(&packet->src, VIGIL_ADDRESS),
                     packet->src.port == gv->intf_xlocators[0].c.port);
}

ddsi_xlocator_t vigil_locator_of(const struct ddsi_proxy_participant* peer) {
    ddsi_xlocator_t locator;
    ddsi_addrset_any_uc(peer->as_meta, &locator);
    return locator;
}

// Writes the address of the participant `guid` as text. False if it is gone.
bool vigil_describe_address(dds_entity_t domain, const dds_guid_t* guid, char* text, size_t size) {
    dds_entity* entity = enter(domain);
    if (!entity)
        return false;
    const ddsi_guid_t id = dds_guid_to_ddsi_guid(*guid);
    const struct ddsi_proxy_participant* peer =
        ddsi_entidx_lookup_proxy_participant_guid(entity->m_domain->gv.entity_index, &id);
    if (peer) {
        const ddsi_xlocator_t at = vigil_locator_of(peer);
        ddsi_locator_to_string(text, size, &at.c);
    }
    leave(entity);
    return peer != NULL;
}

// Sets `chosen` to the best of what is `offered`. `source` is known to lead to the peer.
static bool choose(const struct ddsi_domaingv* gv, const ddsi_locators_t* offered, uint32_t source,
                   ddsi_xlocator_t* chosen) {
    uint32_t addresses[MOST_ADDRESSES], ports[MOST_ADDRESSES];
    size_t count = 0;
    for (const struct ddsi_locators_one* it = offered->first; it && count < MOST_ADDRESSES;
         it = it->next) {
        if (it->loc.kind == DDSI_LOCATOR_KIND_UDPv4) {
            addresses[count] = vigil_word(&it->loc, VIGIL_ADDRESS);
            ports[count++] = it->loc.port;
        }
    }
    const uint32_t best = VIGIL_ASK(gv, choose, addresses, count, source);
    for (size_t index = 0; best && index < count; ++index) {
        if (addresses[index] == best) {
            *chosen =
                (ddsi_xlocator_t){.c = {.kind = DDSI_LOCATOR_KIND_UDPv4, .port = ports[index]},
                                  .conn = gv->xmit_conns[0]};
            vigil_set_word(&chosen->c, VIGIL_ADDRESS, best);
            return true;
        }
    }
    return false;
}

// A participant that offers no address takes packets where it sends them from.
static bool choose_announced(const struct ddsi_receiver_state* receiver, bool is_present,
                             const ddsi_locators_t* offered, ddsi_xlocator_t* chosen) {
    struct ddsi_locators_one source = {.loc = receiver->pktinfo.src};
    const ddsi_locators_t only_source = {.n = 1, .first = &source, .last = &source};
    return choose(receiver->gv, is_present ? offered : &only_source,
                  vigil_word(&source.loc, VIGIL_ADDRESS), chosen);
}

static bool choose_for_discovery(const struct ddsi_receiver_state* receiver,
                                 const ddsi_plist_t* announced, ddsi_xlocator_t* chosen) {
    return choose_announced(receiver, announced->present & PP_METATRAFFIC_UNICAST_LOCATOR,
                            &announced->metatraffic_unicast_locators, chosen);
}

static struct ddsi_addrset* set_of(const struct ddsi_domaingv* gv, const ddsi_xlocator_t* locator) {
    struct ddsi_addrset* set = ddsi_new_addrset();
    ddsi_add_xlocator_to_addrset(gv, set, locator);
    return set;
}

bool vigil_locate_participant(const struct ddsi_receiver_state* receiver,
                              const ddsi_plist_t* announced, struct ddsi_addrset** for_data,
                              struct ddsi_addrset** for_discovery) {
    ddsi_xlocator_t data, discovery;
    if (!choose_for_discovery(receiver, announced, &discovery) ||
        !choose_announced(receiver, announced->present & PP_DEFAULT_UNICAST_LOCATOR,
                          &announced->default_unicast_locators, &data))
        return false;
    *for_data = set_of(receiver->gv, &data);
    *for_discovery = set_of(receiver->gv, &discovery);
    return true;
}

// An endpoint may have a port of its own. What it says of addresses may be older than a move.
struct ddsi_addrset* vigil_locate_endpoint(const struct ddsi_domaingv* gv,
                                           const ddsi_locators_t* offered,
                                           struct ddsi_addrset* of_participant) {
    ddsi_xlocator_t locator, own;
    ddsi_addrset_any_uc(of_participant, &locator);
    if (choose(gv, offered, vigil_word(&locator.c, VIGIL_ADDRESS), &own))
        locator.c.port = own.c.port;
    return set_of(gv, &locator);
}

void vigil_start_following(const struct ddsi_domaingv* gv, struct ddsi_proxy_participant* peer) {
    if (vigil_roams(gv)) {
        const ddsi_xlocator_t at = vigil_locator_of(peer);
        peer->vigil_heard = ddsrt_time_monotonic();
        peer->vigil_knows_us_as =
            VIGIL_ASK(gv, own_address_towards, vigil_word(&at.c, VIGIL_ADDRESS));
    }
}

// In place, as endpoints share their participant's set, and so that it is never empty.
static void readdress(const struct ddsi_domaingv* gv, struct ddsi_addrset* set, uint32_t address) {
    ddsi_xlocator_t old;
    ddsi_addrset_any_uc(set, &old);
    if (vigil_word(&old.c, VIGIL_ADDRESS) != address) {
        ddsi_xlocator_t new = old;
        vigil_set_word(&new.c, VIGIL_ADDRESS, address);
        ddsi_add_xlocator_to_addrset(gv, set, &new);
        ddsi_remove_from_addrset(gv, set, &old);
    }
}

static void redirect_writers_of(struct ddsi_proxy_reader* reader) {
    for (ddsi_guid_t last = {0};;) {
        ddsrt_mutex_lock(&reader->e.lock);
        const struct ddsi_prd_wr_match* match =
            ddsrt_avl_lookup_succ(&ddsi_prd_writers_treedef, &reader->writers, &last);
        if (match)
            last = match->wr_guid;
        ddsrt_mutex_unlock(&reader->e.lock);
        if (!match)
            return;
        struct ddsi_writer* writer =
            ddsi_entidx_lookup_writer_guid(reader->e.gv->entity_index, &last);
        if (writer) {
            ddsrt_mutex_lock(&writer->e.lock);
            ddsi_rebuild_writer_addrset(writer);
            ddsrt_mutex_unlock(&writer->e.lock);
        }
    }
}

static void move(struct ddsi_proxy_participant* peer, uint32_t address) {
    struct ddsi_domaingv* gv = peer->e.gv;
    ddsrt_mutex_lock(&peer->e.lock);
    if (peer->deleting) {
        ddsrt_mutex_unlock(&peer->e.lock);
        return;
    }
    const ddsi_xlocator_t old = vigil_locator_of(peer);
    readdress(gv, peer->as_meta, address);
    readdress(gv, peer->as_default, address);
    const ddsi_xlocator_t new = vigil_locator_of(peer);
    ddsi_spdp_unref_locator(gv->spdp_schedule, &old, false);
    (void)ddsi_spdp_ref_locator(gv->spdp_schedule, &new, true);

    // An endpoint's lock comes before its participant's. Nothing is freed while this thread is
    // awake.
    struct ddsi_guid* endpoints = ddsrt_malloc(peer->refc * sizeof *endpoints);
    size_t count = 0;
    for (const struct ddsi_proxy_endpoint_common* it = peer->endpoints; it; it = it->next_ep)
        endpoints[count++] = ddsi_entity_common_from_proxy_endpoint_common(it)->guid;
    ddsrt_mutex_unlock(&peer->e.lock);

    for (size_t index = 0; index < count; ++index) {
        struct ddsi_generic_proxy_endpoint* endpoint =
            ddsi_entidx_lookup_guid_untyped(gv->entity_index, &endpoints[index]);
        if (!endpoint)
            continue;
        ddsrt_mutex_lock(&endpoint->e.lock);
        readdress(gv, endpoint->c.as, address);
        vigil_set_word(&endpoint->c.loc_uc.c, VIGIL_ADDRESS, address);
        ddsrt_mutex_unlock(&endpoint->e.lock);
        if (endpoint->e.kind == DDSI_EK_PROXY_READER)
            redirect_writers_of((struct ddsi_proxy_reader*)endpoint);
    }
    ddsrt_free(endpoints);
}

// Handles an announcement of a known participant. True if it should get ours in return: its
// interfaces have changed, so it may need another address for us.
bool vigil_follow(const struct ddsi_receiver_state* receiver, struct ddsi_proxy_participant* peer,
                  ddsi_seqno_t sequence, const ddsi_plist_t* announced) {
    const struct ddsi_domaingv* gv = receiver->gv;
    ddsi_xlocator_t offered;
    if (sequence < peer->seq || !choose_for_discovery(receiver, announced, &offered))
        return false;
    const ddsi_xlocator_t current = vigil_locator_of(peer);
    const uint32_t from = vigil_word(&current.c, VIGIL_ADDRESS);
    const uint32_t to = vigil_word(&offered.c, VIGIL_ADDRESS);
    const ddsrt_mtime_t now = ddsrt_time_monotonic();
    const bool is_news = sequence > peer->seq;
    const bool has_fallen_silent =
        (announced->qos.present & DDSI_QP_LIVELINESS) &&
        now.v - peer->vigil_heard.v > announced->qos.liveliness.lease_duration;
    const bool moves =
        to != from && VIGIL_ASK(gv, should_move, from, to, is_news || has_fallen_silent);
    if (moves)
        move(peer, to);
    if (moves || to == from)
        peer->vigil_heard = now;

    const ddsi_locator_t* sent_to = &receiver->pktinfo.dst;
    if (sent_to->kind == DDSI_LOCATOR_KIND_UDPv4 && !ddsi_is_mcaddr(gv, sent_to)) {
        ddsrt_mutex_lock(&peer->e.lock);
        peer->vigil_knows_us_as = vigil_word(sent_to, VIGIL_ADDRESS);
        ddsrt_mutex_unlock(&peer->e.lock);
    }
    return is_news;
}
