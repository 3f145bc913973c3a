#pragma once

// The standard's profiles that Vigil offers. MultiTopic and the dynamic types are left out.
#define OMG_DDS_CONTENT_SUBSCRIPTION_SUPPORT FULL
#define OMG_DDS_PERSISTENCE_SUPPORT FULL
#define OMG_DDS_OWNERSHIP_SUPPORT FULL
#define OMG_DDS_OBJECT_MODEL_SUPPORT FULL
#define OMG_DDS_X_TYPES_BUILTIN_TOPIC_TYPES_SUPPORT FULL
#define OMG_DDS_HAS_PRETTY_PRINT_COUT 1
