//! The SQL subset of DDS 1.4 annex B.
