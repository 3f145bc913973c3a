// Binds Cyclone's sockets, and sends on them.

#include <unistd.h>

#include "ddsi__tran.h"
#include "network.h"
#include "pinning.h"

static void set_option(int socket, int level, int name, int value) {
    (void)setsockopt(socket, level, name, &value, sizeof value);
}

// Called before the socket is bound to `name`.
void vigil_prepare_socket(const struct ddsi_domaingv* gv, int socket, bool receives_multicast,
                          struct sockaddr_in* name) {
    const struct vigil_network* network = gv->config.vigil;
    set_option(socket, SOL_SOCKET, SO_RXQ_OVFL, 1);
    // Otherwise it hears a group on every interface where any socket has joined it.
    if (receives_multicast && (network->roams || network->is_confined))
        set_option(socket, IPPROTO_IP, IP_MULTICAST_ALL, 0);
    if (network->roams)
        name->sin_addr.s_addr = htonl(INADDR_ANY);
    else if (network->is_confined)
        name->sin_addr.s_addr = vigil_word(
            receives_multicast ? &gv->loc_spdp_mc : &gv->interfaces[0].loc, VIGIL_ADDRESS);
}

// Joins or leaves the group of discovery on one interface. Yields 0, or else errno.
int vigil_set_membership(dds_entity_t domain, uint32_t interface, bool is_member) {
    dds_entity* entity = enter(domain);
    if (!entity)
        return 0;
    const struct ddsi_domaingv* gv = &entity->m_domain->gv;
    // qemu-user 7 drops the index unless the request has 16 bytes. Linux reads only the first 12.
    const struct ip_mreqn request[2] = {
        {.imr_multiaddr = {vigil_word(&gv->loc_spdp_mc, VIGIL_ADDRESS)},
         .imr_ifindex = (int)interface}};
    const int change = is_member ? IP_ADD_MEMBERSHIP : IP_DROP_MEMBERSHIP;
    const bool has_failed = gv->disc_conn_mc && setsockopt(ddsi_conn_handle(gv->disc_conn_mc),
                                                           IPPROTO_IP, change, request, 16) != 0;
    const int failure = has_failed ? errno : 0;
    leave(entity);
    return failure;
}

// Packets for a host that is not there wait for its hardware address for seconds, and count against
// their socket's buffer. So calls have a socket of their own, where they hold up no sample.
static dds_return_t call(const struct msghdr* message, int flags, size_t* sent) {
    const int own = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    *sent = 0;
    if (own < 0)
        return DDS_RETCODE_OUT_OF_RESOURCES;
    const dds_return_t result = ddsrt_sendmsg(own, message, flags, sent);
    close(own);
    return result;
}

dds_return_t vigil_send(const struct ddsi_domaingv* gv, int socket, const ddsi_locator_t* to,
                        const struct msghdr* message, int flags, size_t* sent) {
    if (vigil_roams(gv) && vigil_word(to, VIGIL_IS_CALL))
        return call(message, flags, sent);

    struct msghdr routed = *message;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in_pktinfo))] = {0};
    if (vigil_roams(gv) && vigil_word(to, VIGIL_INTERFACE)) {
        const struct in_pktinfo route = {.ipi_ifindex = (int)vigil_word(to, VIGIL_INTERFACE),
                                         .ipi_spec_dst = {vigil_word(to, VIGIL_SOURCE)}};
        routed.msg_control = control;
        routed.msg_controllen = sizeof control;
        struct cmsghdr* header = CMSG_FIRSTHDR(&routed);
        *header = (struct cmsghdr){
            .cmsg_len = CMSG_LEN(sizeof route), .cmsg_level = IPPROTO_IP, .cmsg_type = IP_PKTINFO};
        memcpy(CMSG_DATA(header), &route, sizeof route);
    }
    dds_return_t result;
    do
        result = ddsrt_sendmsg(socket, &routed, flags, sent);
    while (result == DDS_RETCODE_INTERRUPTED);
    return result;
}

// `dropped` is how many packets the socket was known to have dropped before this message.
void vigil_notice_overflow(const struct ddsi_domaingv* gv, int socket, struct msghdr* message,
                           uint32_t* dropped) {
    for (struct cmsghdr* it = CMSG_FIRSTHDR(message); it; it = CMSG_NXTHDR(message, it)) {
        if (it->cmsg_level == SOL_SOCKET && it->cmsg_type == SO_RXQ_OVFL &&
            memcmp(dropped, CMSG_DATA(it), sizeof *dropped) != 0) {
            memcpy(dropped, CMSG_DATA(it), sizeof *dropped);
            uint32_t size = 0;
            (void)getsockopt(socket, SOL_SOCKET, SO_RCVBUF, &size, &(socklen_t){sizeof size});
            VIGIL_ASK(gv, overflowed, size);
        }
    }
}
