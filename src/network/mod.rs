//! The link to other processes: the only code that knows Cyclone DDS.
