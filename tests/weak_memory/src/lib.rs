//! Runs the engine's own lock-free code under loom, which tries every order of a few threads and
//! every stale value that the memory model allows.
#![cfg(test)]
// The engine's files have more than the scenarios call.
#![allow(dead_code)]

mod inbox;
mod locks;
mod model;
mod rings;

use inbox::{process, sync, time};

/// Fails if an order breaks an assertion, races on plain memory, or leaves a thread asleep.
fn explore(scenario: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = builder.preemption_bound.or(Some(3));
    builder.max_branches = 10_000;
    builder.check(move || {
        model::start();
        scenario();
    });
}
