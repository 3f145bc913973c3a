// What the patches call to let Vigil take part in DDS Security.
#pragma once

#include "dds/ddsi/ddsi_domaingv.h"
#include "dds/ddsi/ddsi_plist.h"

struct ddsi_entity_common;
struct ddsi_proxy_endpoint_common;
struct ddsi_proxy_participant;

#ifdef DDS_HAS_SECURITY
#include "dds/security/dds_security_api_types.h"

bool vigil_accepts_credentials(const struct ddsi_proxy_participant* peer,
                               const DDS_Security_AuthenticatedPeerCredentialToken* credentials);
// From secure-with-vigils-consent.patch.
bool vigil_has_pending_match(const struct ddsi_domaingv* gv, const ddsi_guid_t* own);
#endif

// Without a `cause`, its governance protects the domain differently.
void vigil_refuse(const struct ddsi_proxy_participant* peer, const char* cause);
bool vigil_permits(const struct ddsi_entity_common* entity,
                   const struct ddsi_proxy_endpoint_common* endpoint, bool writes);
bool vigil_is_protected_enough(const struct ddsi_domaingv* gv, const ddsi_plist_t* announced,
                               ddsi_entityid_t announcer);
