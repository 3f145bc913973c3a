// Announces a domain's participants.

#include "dds/ddsi/ddsi_entity_index.h"
#include "dds/ddsi/ddsi_participant.h"
#include "dds/ddsi/ddsi_proxy_endpoint.h"
#include "dds/ddsi/ddsi_proxy_participant.h"
#include "dds/ddsi/ddsi_serdata.h"
#include "dds__guid.h"
#include "ddsi__addrset.h"
#include "ddsi__discovery_spdp.h"
#include "ddsi__entity_index.h"
#include "ddsi__participant.h"
#include "ddsi__plist.h"
#include "ddsi__portmapping.h"
#include "ddsi__spdp_schedule.h"
#include "ddsi__tran.h"
#include "ddsi__transmit.h"
#include "ddsi__xevent.h"
#include "ddsi__xmsg.h"
#include "network.h"
#include "pinning.h"

// A process takes the first ports that are free. So a brief call covers so many processes beyond
// twice the last that is known on the host.
#define SPARE_PROCESSES 8

// The participant is locked. With no `address`, the sample says that it leaves.
static struct ddsi_serdata* describe(const struct ddsi_participant* participant, uint32_t address) {
    ddsi_plist_t list;
    struct ddsi_participant_builtin_topic_data_locators locators;
    ddsi_get_participant_builtin_topic_data(participant, &list, &locators);
    vigil_set_word(&locators.def_uni[0].loc, VIGIL_ADDRESS, address);
    vigil_set_word(&locators.meta_uni[0].loc, VIGIL_ADDRESS, address);
    struct ddsi_serdata* sample =
        ddsi_serdata_from_sample(participant->e.gv->spdp_type, address ? SDK_DATA : SDK_KEY, &list);
    ddsi_plist_fini(&list);
    sample->statusinfo = address ? 0 : DDSI_STATUSINFO_DISPOSE | DDSI_STATUSINFO_UNREGISTER;
    sample->timestamp = participant->spdp_serdata->timestamp;
    return sample;
}

static void send_one(struct ddsi_xpack* packet, const struct ddsi_participant* participant,
                     struct ddsi_writer* writer, const ddsi_xlocator_t* to,
                     const struct ddsi_proxy_reader* reader, uint32_t address) {
    ddsrt_mutex_t* lock = (ddsrt_mutex_t*)&participant->e.lock;
    ddsrt_mutex_lock(lock);
    const ddsi_seqno_t sequence = participant->spdp_seqno;
    struct ddsi_serdata* sample = participant->spdp_serdata;
    sample = sample->statusinfo ? ddsi_serdata_ref(sample) : describe(participant, address);
    ddsrt_mutex_unlock(lock);

    struct ddsi_xmsg* message;
    if (ddsi_create_fragment_message(writer, sequence, sample, 0, UINT16_MAX, reader, &message, 1,
                                     UINT32_MAX) >= 0) {
        if (to)
            ddsi_xmsg_setdst1_generic(participant->e.gv, message, &(ddsi_guid_prefix_t){0}, to);
        if (packet)
            ddsi_xpack_addmsg(packet, message, 0);
        else
            ddsi_qxev_msg(participant->e.gv->xevents, message);
    }
    ddsi_serdata_unref(sample);
}

// For a domain that roams, and either `to` or `reader`. Each listener is told just the address that
// leads from it to us, since other products cannot tell which of several does.
void vigil_announce(struct ddsi_xpack* packet, const struct ddsi_participant* participant,
                    struct ddsi_writer* writer, const ddsi_xlocator_t* to,
                    const struct ddsi_proxy_reader* reader) {
    const struct ddsi_domaingv* gv = participant->e.gv;
    ddsi_xlocator_t target = to ? *to : reader->c.loc_uc;
    if (!ddsi_is_mcaddr(gv, &target.c)) {
        const uint32_t own =
            VIGIL_ASK(gv, own_address_towards, vigil_word(&target.c, VIGIL_ADDRESS));
        if (own)
            send_one(packet, participant, writer, to, reader, own);
        return;
    }
    struct vigil_link link;
    for (size_t index = 0; VIGIL_ASK(gv, multicast_link, index, &link); ++index) {
        vigil_set_word(&target.c, VIGIL_INTERFACE, link.interface);
        vigil_set_word(&target.c, VIGIL_SOURCE, link.address);
        send_one(packet, participant, writer, &target, NULL, link.address);
    }
}

// Does `act` for each participant that has been announced. With `is_news`, what it then sends has a
// new number.
static void for_each_participant(struct ddsi_domaingv* gv, bool is_news,
                                 void (*act)(struct ddsi_participant*, const void*),
                                 const void* argument) {
    struct ddsi_entity_enum_participant all;
    ddsi_entidx_enum_participant_init(&all, gv->entity_index);
    for (struct ddsi_participant* it; (it = ddsi_entidx_enum_participant_next(&all));) {
        ddsrt_mutex_lock(&it->e.lock);
        const bool is_announced = it->spdp_serdata != NULL;
        it->spdp_seqno += is_announced && is_news;
        ddsrt_mutex_unlock(&it->e.lock);
        if (is_announced)
            act(it, argument);
    }
    ddsi_entidx_enum_participant_fini(&all);
}

static void announce_to_all(struct ddsi_participant* participant, const void* unused) {
    (void)unused;
    ddsi_spdp_force_republish(participant->e.gv->spdp_schedule, participant, NULL);
}

// Sends the announcements of all participants in the domain again.
void vigil_announce_participants(dds_entity_t domain, bool is_news) {
    dds_entity* entity = enter(domain);
    if (entity) {
        for_each_participant(&entity->m_domain->gv, is_news, announce_to_all, NULL);
        leave(entity);
    }
}

static void say_goodbye(struct ddsi_participant* participant, const void* to) {
    struct ddsi_writer* writer;
    if (ddsi_get_builtin_writer(participant, DDSI_ENTITYID_SPDP_BUILTIN_PARTICIPANT_WRITER,
                                &writer) == DDS_RETCODE_OK &&
        writer)
        send_one(NULL, participant, writer, to, NULL, 0);
}

// If the participant `guid` sends to an address that is no longer ours, tells it that we leave. It
// then takes our next announcement for a new participant's, and so learns the address.
void vigil_leave_if_misplaced(dds_entity_t domain, const dds_guid_t* guid) {
    dds_entity* entity = enter(domain);
    if (!entity)
        return;
    struct ddsi_domaingv* gv = &entity->m_domain->gv;
    const ddsi_guid_t id = dds_guid_to_ddsi_guid(*guid);
    struct ddsi_proxy_participant* peer =
        ddsi_entidx_lookup_proxy_participant_guid(gv->entity_index, &id);
    if (peer) {
        ddsrt_mutex_lock(&peer->e.lock);
        const uint32_t known_as = peer->vigil_knows_us_as;
        const ddsi_xlocator_t to = vigil_locator_of(peer);
        ddsrt_mutex_unlock(&peer->e.lock);
        if (!VIGIL_ASK(gv, is_own, known_as))
            for_each_participant(gv, true, say_goodbye, &to);
    }
    leave(entity);
}

// The highest participant index that is known at the address of `host`, or 0.
static int last_process_on(struct ddsi_domaingv* gv, const ddsi_locator_t* host) {
    const uint32_t first = ddsi_get_port(&gv->config, DDSI_PORT_UNI_DISC, 0);
    const uint32_t step = gv->config.ports.pg ? gv->config.ports.pg : 1;
    uint32_t last = 0;
    struct ddsi_entity_enum_proxy_participant all;
    ddsi_entidx_enum_proxy_participant_init(&all, gv->entity_index);
    for (const struct ddsi_proxy_participant* it;
         (it = ddsi_entidx_enum_proxy_participant_next(&all));) {
        const ddsi_locator_t at = vigil_locator_of(it).c;
        const uint32_t index = (at.port - first) / step;
        if (memcmp(at.address, host->address, sizeof at.address) == 0 &&
            index <= (uint32_t)gv->config.maxAutoParticipantIndex && index > last)
            last = index;
    }
    ddsi_entidx_enum_proxy_participant_fini(&all);
    return (int)last;
}

static void call(struct ddsi_domaingv* gv, ddsi_locator_t to) {
    size_t interface = 0;
    (void)ddsi_is_nearby_address(gv, &to, (size_t)gv->n_interfaces, gv->interfaces, &interface);
    if (vigil_roams(gv) && !ddsi_is_mcaddr(gv, &to))
        vigil_set_word(&to, VIGIL_IS_CALL, true);
    vigil_announce_all_to(gv->spdp_schedule,
                          &(ddsi_xlocator_t){.c = to, .conn = gv->xmit_conns[interface]});
}

// Announces all participants to a numeric address: at `port`, or if that is 0 at the ports of the
// domain. False if the address is of another family than the domain's.
bool vigil_call_host(dds_entity_t domain, const char* address, uint16_t port, bool is_brief) {
    dds_entity* entity = enter(domain);
    if (!entity)
        return true;
    struct ddsi_domaingv* gv = &entity->m_domain->gv;
    ddsi_locator_t to;
    const bool is_usable = ddsi_locator_from_string(gv, &to, address, gv->m_factory) == AFSR_OK;
    if (is_usable && (port || ddsi_is_mcaddr(gv, &to))) {
        to.port = port ? port : ddsi_get_port(&gv->config, DDSI_PORT_MULTI_DISC, 0);
        call(gv, to);
    } else if (is_usable) {
        const int end = is_brief ? 2 * last_process_on(gv, &to) + SPARE_PROCESSES : INT32_MAX;
        for (int index = 0; index < end && index <= gv->config.maxAutoParticipantIndex; ++index) {
            to.port = ddsi_get_port(&gv->config, DDSI_PORT_UNI_DISC, index);
            call(gv, to);
        }
    }
    leave(entity);
    return is_usable;
}
