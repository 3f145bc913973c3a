//! Scenarios on the manual clock.
