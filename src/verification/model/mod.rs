//! Runs random steps on the engine and on a plain model of the standard, and compares the two.
//!
//! [`reference`] and [`steps`] import nothing from the engine. The model scans everything on every
//! step, where the engine keeps counts and lists, so the two are unlikely to share a mistake.

mod compare;
mod deployment;
mod pair;
mod reference;
mod steps;
mod translate;

use std::cell::RefCell;
use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestError, TestRunner};

use super::setting;
use deployment::Deployment;
use pair::Pair;

#[test]
fn one_process_agrees_with_the_model() {
    compare_with_model(1);
}

#[test]
fn three_processes_agree_with_the_model() {
    compare_with_model(3);
}

fn compare_with_model(processes: usize) {
    let (wanted, seed) = (setting("VIGIL_MODEL_STEPS", 15_000), setting("VIGIL_MODEL_SEED", 1));
    let mut runner = TestRunner::new(Config {
        cases: 1,
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        max_shrink_iters: 12_000,
        ..Config::default()
    });
    let totals = RefCell::new((0, BTreeMap::new()));
    while totals.borrow().0 < wanted {
        let mut case = TestRunner::new_with_rng(runner.config().clone(), runner.new_rng());
        // Reading a status resets it, so only some runs read all of them after every step.
        let cases = (prop::bool::weighted(0.3), any::<u64>().no_shrink(), steps::script());
        let outcome = case.run(&cases, |(eager, order, script)| {
            let mut pair = Pair::new(Deployment::new(processes, order));
            let outcome = pair.run(&script, eager);
            let (steps, callbacks) = &mut *totals.borrow_mut();
            *steps += pair.history.len() as u64;
            for (status, count) in &pair.callbacks_seen {
                *callbacks.entry(*status).or_insert(0) += count;
            }
            outcome
                .map_err(|why| TestCaseError::fail(format!("{}\n{why}", pair.history.join("\n"))))
        });
        if let Err(TestError::Fail(why, _) | TestError::Abort(why)) = outcome {
            panic!("with VIGIL_MODEL_SEED={seed}, the engine and the model differ after:\n{why}");
        }
    }
    let (steps, callbacks) = totals.into_inner();
    println!("{steps} steps agreed in {processes} processes, with these callbacks: {callbacks:?}");
    assert_eq!(callbacks.len(), 13, "the steps must reach every callback: {callbacks:?}");
}
