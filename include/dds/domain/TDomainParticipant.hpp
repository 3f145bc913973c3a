#pragma once

#include <dds/domain/DomainParticipant.hpp>
