//! QoS profiles from XML files.
