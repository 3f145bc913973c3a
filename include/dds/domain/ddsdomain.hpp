#pragma once

#include <dds/domain/DomainParticipant.hpp>
#include <dds/domain/DomainParticipantListener.hpp>
#include <dds/domain/discovery.hpp>
#include <dds/domain/find.hpp>
#include <dds/domain/qos/DomainParticipantQos.hpp>
