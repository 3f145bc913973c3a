//! Everything that an application can see, checked against the model.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::sync::{Arc, Mutex};

use super::pair::{Pair, Watched};
use super::reference::{Callback, Fields, Id, Returned, Status, Subject};
use super::translate::decode;
use crate::cache::Loan;
use crate::handle::Handle;
use crate::listener::Listener;
use crate::status::{self, StatusMask};
use crate::sync::Context;
use crate::time::Duration;

pub type Verdict = Result<(), String>;

pub fn agree<T: PartialEq + Debug>(what: &str, engine: T, model: T) -> Verdict {
    if engine == model {
        return Ok(());
    }
    Err(format!("{what}:\n  engine {engine:?}\n  model  {model:?}"))
}

/// A callback's listener, source, status and argument.
pub type Heard = (usize, Id, StatusMask, status::Status);

pub struct Recorder(pub usize, pub Arc<Mutex<Vec<Heard>>>);

impl Listener for Recorder {
    fn on_status(&self, source: &Context, kind: StatusMask, status: &status::Status) {
        let source = *source.downcast_ref::<Id>().unwrap();
        self.1.lock().unwrap().push((self.0, source, kind, status.clone()));
    }
}

/// The engine names one "last" value, or none, where the model allows any of several.
fn agree_on_last<T: PartialEq + Debug>(what: &str, engine: &[T], model: &[T]) -> Verdict {
    if engine.first().is_some_and(|it| model.contains(it)) {
        return Ok(());
    }
    agree(what, engine, model)
}

fn agree_on_fields(what: &str, engine: &Fields, model: &Fields) -> Verdict {
    agree(&format!("{what}, counts"), engine.counts, model.counts)?;
    agree(&format!("{what}, changes"), engine.changes, model.changes)?;
    agree(&format!("{what}, policies"), &engine.policies, &model.policies)?;
    if engine.last_subjects != [Subject::Rejected] {
        agree_on_last(
            &format!("{what}, last handle"),
            &engine.last_subjects,
            &model.last_subjects,
        )?;
    }
    agree_on_last(&format!("{what}, last policy"), &engine.last_policies, &model.last_policies)?;
    agree_on_last(&format!("{what}, last reason"), &engine.last_reasons, &model.last_reasons)
}

/// The number of calls of each callback, and their last argument with the sum of their changes.
/// That leaves out only the order of simultaneous changes, which the standard does not fix.
fn summarise(callbacks: Vec<Callback>) -> BTreeMap<(usize, Id, Status), (u64, Fields)> {
    let mut summary = BTreeMap::<_, (u64, Fields)>::new();
    for Callback { listener, source, status, mut fields } in callbacks {
        let (calls, sum) = summary.entry((listener, source, status)).or_default();
        fields.changes = [0, 1, 2].map(|at| fields.changes[at] + sum.changes[at]);
        (*calls, *sum) = (*calls + 1, fields);
    }
    summary
}

impl Pair {
    fn subject(&self, handle: Handle) -> Subject {
        *self.subjects.get(&handle).unwrap_or_else(|| panic!("handle {handle} names nothing"))
    }

    fn fields(&self, status: &status::Status) -> Fields {
        let counts = [status.total, status.current, status.not_alive];
        let mut fields = Fields::default();
        fields.counts = counts.map(|it| it.value);
        fields.changes = counts.map(|it| it.change);
        let handle = Some(status.last_handle).filter(|it| *it != Handle::NIL);
        let is_unnamed =
            |handle| status.last_reason as u32 != 0 && !self.subjects.contains_key(&handle);
        let subject = |it| if is_unnamed(it) { Subject::Rejected } else { self.subject(it) };
        fields.last_subjects.extend(handle.map(subject));
        fields.last_policies.extend(status.last_policy.map(|it| it as u32));
        fields.last_reasons.extend(Some(status.last_reason as u32).filter(|it| *it != 0));
        fields.policies.extend(status.policies.iter().map(|(id, count)| (*id as u32, *count)));
        fields
    }

    pub fn compare_status(&mut self, id: Id, status: Status) -> Verdict {
        let engine = self.entities[id].status(StatusMask::from_bits_retain(status.bit())).unwrap();
        let model = self.model.get_status(id, status);
        agree_on_fields(&format!("{status:?} of #{id}"), &self.fields(&engine), &model)
    }

    pub fn compare_all_statuses(&mut self) -> Verdict {
        for id in 0..self.entities.len() {
            for status in self.model.entities[id].kind.map_or(&[][..], Status::plain) {
                self.compare_status(id, *status)?;
            }
        }
        Ok(())
    }

    pub fn compare_callbacks(&mut self) -> Verdict {
        let heard = std::mem::take(&mut *self.heard.lock().unwrap());
        // An entity may still hear of its siblings while their parent is being closed.
        let heard = heard.into_iter().filter(|it| self.model.entities[it.1].kind.is_some());
        let heard = heard.map(|(listener, source, kind, argument)| {
            let status = Status::ALL.into_iter().find(|it| it.bit() == kind.bits()).unwrap();
            Callback { listener, source, status, fields: self.fields(&argument) }
        });
        let engine = summarise(heard.collect());
        let model = summarise(std::mem::take(&mut self.model.callbacks));
        let names = |calls: &BTreeMap<_, _>| calls.keys().copied().collect::<Vec<_>>();
        agree("callbacks, as (listener, source, status)", names(&engine), names(&model))?;
        for (name @ (.., status), (calls, fields)) in engine {
            let (most, expected) = &model[&name];
            let coalesces = matches!(status, Status::DataAvailable | Status::DataOnReaders);
            let expected_calls = if coalesces { calls.min(*most) } else { *most };
            agree(&format!("calls of {name:?}"), calls, expected_calls)?;
            agree_on_fields(&format!("argument of {name:?}"), &fields, expected)?;
            *self.callbacks_seen.entry(status).or_default() += calls;
        }
        Ok(())
    }

    /// Flags, trigger values, and what the WaitSet holds and returns.
    pub fn compare_conditions(&mut self) -> Verdict {
        for subscriber in std::mem::take(&mut self.model.raced) {
            let (bit, flags) =
                (Status::DataOnReaders.bit(), self.entities[subscriber].status_changes());
            let model = &mut self.model.entities[subscriber].flags;
            *model = *model & !bit | flags.unwrap().bits() & bit;
        }
        let mut expected = BTreeMap::from([(Watched::Guard, self.guard.1)]);
        for (id, (engine, model)) in self.entities.iter().zip(&self.model.entities).enumerate() {
            agree("whether an entity is open", (id, engine.is_open()), (id, model.kind.is_some()))?;
            if engine.is_open() {
                let flags = StatusMask::from_bits_retain(model.flags);
                agree("status changes", (id, engine.status_changes().unwrap()), (id, flags))?;
                let triggered = model.flags & model.enabled_statuses != 0;
                let value = engine.status_condition().unwrap().trigger_value();
                agree("a StatusCondition", (id, value), (id, triggered))?;
                expected.extend(self.attached.get(&id).map(|_| (Watched::Status(id), triggered)));
            }
        }
        self.conditions.retain(|_, (reader, ..)| self.model.entities[*reader].kind.is_some());
        for (name, (reader, query, condition)) in &self.conditions {
            let triggered = self.model.has_samples(*reader, *query);
            let value = condition.condition().trigger_value();
            agree("a ReadCondition", (name, value), (name, triggered))?;
            expected.insert(Watched::Read(*name), triggered);
        }
        let name = |context: &Context| *context.downcast_ref::<Watched>().unwrap();
        let attached: BTreeSet<_> = self.waitset.contexts().unwrap().iter().map(name).collect();
        agree("the attached conditions", attached, expected.keys().copied().collect())?;
        let mut woken = Vec::new();
        self.waitset.wait(Duration::ZERO, |context| woken.push(name(context))).unwrap();
        woken.sort();
        expected.retain(|_, triggered| *triggered);
        agree("the result of wait", woken, expected.into_keys().collect())
    }

    pub fn compare_samples(&self, loans: &[Loan], expected: Vec<Returned>) -> Verdict {
        let mut returned = Vec::new();
        for Loan { info, payload } in loans {
            let (key, value) = decode(payload);
            agree(
                "an instance handle",
                self.subject(info.instance_handle),
                Subject::Instance(key),
            )?;
            let data = info.valid.then(|| {
                let writer = match self.subject(info.publication_handle) {
                    Subject::Entity(id) => id,
                    _ => Id::MAX,
                };
                (
                    value,
                    writer,
                    (info.source_timestamp.0 - self.epoch) / self.deployment.tick().0 as i64,
                )
            });
            returned.push(Returned {
                key,
                data,
                read: info.read,
                new: info.view_is_new,
                instance_state: info.instance_state as u32,
                generations: [info.disposed_generation_count, info.no_writers_generation_count],
                ranks: [info.sample_rank, info.generation_rank, info.absolute_generation_rank],
            });
        }
        // Only the order within each instance is fixed.
        returned.sort_by_key(|sample| sample.key);
        agree("the samples", returned, expected)
    }
}
