#pragma once

#include <dds/topic/AnyTopic.hpp>
#include <dds/topic/AnyTopicListener.hpp>
#include <dds/topic/BuiltinTopic.hpp>
#include <dds/topic/BuiltinTopicKey.hpp>
#include <dds/topic/ContentFilteredTopic.hpp>
#include <dds/topic/Filter.hpp>
#include <dds/topic/Topic.hpp>
#include <dds/topic/TopicDescription.hpp>
#include <dds/topic/TopicInstance.hpp>
#include <dds/topic/TopicListener.hpp>
#include <dds/topic/TopicTraits.hpp>
#include <dds/topic/discovery.hpp>
#include <dds/topic/find.hpp>
#include <dds/topic/qos/TopicQos.hpp>
