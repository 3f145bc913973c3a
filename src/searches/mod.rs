//! Searches for faults: an independent model, and interleavings.
