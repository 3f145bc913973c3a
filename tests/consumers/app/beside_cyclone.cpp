// Uses Vigil and the system's Cyclone DDS in one program, each in a domain of its own.
#include <dds/dds.h>

#include <dds/dds.hpp>

int main() {
    const dds::domain::DomainParticipant ours(0);
    const dds_entity_t theirs = dds_create_participant(1, nullptr, nullptr);
    return theirs > 0 && dds_delete(theirs) == DDS_RETCODE_OK ? 0 : 1;
}
