#pragma once

#include <dds/core/ddscore.hpp>
#include <dds/domain/ddsdomain.hpp>
#include <dds/pub/AnyDataWriter.hpp>
#include <dds/pub/AnyDataWriterListener.hpp>
#include <dds/pub/CoherentSet.hpp>
#include <dds/pub/DataWriter.hpp>
#include <dds/pub/DataWriterListener.hpp>
#include <dds/pub/Publisher.hpp>
#include <dds/pub/PublisherListener.hpp>
#include <dds/pub/SuspendedPublication.hpp>
#include <dds/pub/discovery.hpp>
#include <dds/pub/find.hpp>
#include <dds/pub/qos/DataWriterQos.hpp>
#include <dds/pub/qos/PublisherQos.hpp>
#include <dds/topic/ddstopic.hpp>
#include <rti/pub/findImpl.hpp>
