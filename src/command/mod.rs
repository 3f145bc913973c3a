//! The `vigil` command.
