//! The six entities, their matching and the delivery of samples.
