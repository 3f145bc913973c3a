//! Writing and reading.

use std::cell::Cell;
use std::pin::Pin;

use super::entities::Entity;
use super::failure::Result;
use super::ffi::{Instances, SampleData, SampleVisitor, Selection, StateMasks};
use super::sample_memory::keep;
use crate::cache::{Access, Loan, Loans, SampleInfo, Scope, Selector, States};
use crate::entity::{Instance, Restriction};
use crate::handle::Handle;
use crate::time::{Duration, Timestamp};

const MOST_SPARE_LOANS: usize = 4096;

thread_local!(static SPARE_LOANS: Cell<Vec<Loan>> = const { Cell::new(Vec::new()) });

/// The samples of one read or take. The first needs no allocation.
#[derive(Default)]
struct Batch {
    first: Option<Loan>,
    rest: Vec<Loan>,
}

impl Loans for Batch {
    fn reserve(&mut self, count: usize) {
        if count > 1 && self.rest.capacity() == 0 {
            self.rest = SPARE_LOANS.try_with(Cell::take).unwrap_or_default();
        }
        self.rest.reserve(count.saturating_sub(1));
    }

    #[inline]
    fn push(&mut self, loan: Loan) {
        match self.first {
            None => self.first = Some(loan),
            Some(_) => self.rest.push(loan),
        }
    }
}

#[inline]
pub(super) fn given(timestamp: i64) -> Option<Timestamp> {
    (timestamp >= 0).then_some(Timestamp(timestamp))
}

fn named(key: &[u8], handle: u64) -> Instance<'_> {
    if key.is_empty() { Instance::Handle(Handle(handle)) } else { Instance::Of(key) }
}

impl StateMasks {
    #[inline]
    pub(super) fn to_engine(&self) -> States {
        States::from_masks(self.sample.into(), self.view.into(), self.instance.into())
    }
}

impl From<&SampleInfo> for SampleData {
    #[inline]
    fn from(info: &SampleInfo) -> Self {
        Self {
            valid: info.valid,
            states: StateMasks {
                sample: if info.read { 1 } else { 2 },
                view: if info.view_is_new { 1 } else { 2 },
                instance: info.instance_state as u16,
            },
            timestamp: info.source_timestamp.0,
            instance: info.instance_handle.0,
            publication: info.publication_handle.0,
            disposed_generations: info.disposed_generation_count,
            no_writers_generations: info.no_writers_generation_count,
            sample_rank: info.sample_rank,
            generation_rank: info.generation_rank,
            absolute_generation_rank: info.absolute_generation_rank,
        }
    }
}

impl Entity {
    #[inline]
    pub fn write(&self, payload: &[u8], instance: u64, timestamp: i64) -> Result<()> {
        Ok(self.0.write(payload, Handle(instance), given(timestamp))?)
    }

    pub fn register_instance(&self, key: &[u8]) -> Result<u64> {
        Ok(self.0.register_instance(key)?.0)
    }

    pub fn dispose(&self, key: &[u8], instance: u64, timestamp: i64) -> Result<()> {
        Ok(self.0.dispose(named(key, instance), given(timestamp))?)
    }

    pub fn unregister(&self, key: &[u8], instance: u64, timestamp: i64) -> Result<()> {
        Ok(self.0.unregister(named(key, instance), given(timestamp))?)
    }

    pub fn flush(&self) -> Result<()> {
        Ok(self.0.flush()?)
    }

    /// The key of a sample, as a dispose has it on the wire.
    pub fn key_only_of(&self, sample: &[u8]) -> Result<Vec<u8>> {
        let data_type = self.0.data_type()?;
        Ok(data_type.key_to_wire(&data_type.key_of(sample)?))
    }

    pub fn sample_of(&self, key_only: &[u8]) -> Result<Vec<u8>> {
        let data_type = self.0.data_type()?;
        Ok(data_type.sample_of_key(&data_type.key_from_wire(key_only)?))
    }

    pub fn lookup_instance(&self, key: &[u8]) -> Result<u64> {
        Ok(self.0.lookup_instance(key)?.0)
    }

    pub fn key_value(&self, instance: u64) -> Result<Vec<u8>> {
        Ok(self.0.key_value(Handle(instance))?)
    }

    pub fn wait_for_acknowledgments(&self, timeout: u64) -> Result<()> {
        Ok(self.0.wait_for_acknowledgments(Duration(timeout))?)
    }

    pub fn wait_for_historical_data(&self, timeout: u64) -> Result<()> {
        Ok(self.0.wait_for_historical_data(Duration(timeout))?)
    }

    #[inline]
    pub fn select(&self, selection: &Selection, visitor: Pin<&mut SampleVisitor>) -> Result<()> {
        self.select_within(Restriction::None, selection, visitor)
    }

    #[inline(always)]
    pub(super) fn select_within(
        &self,
        restriction: Restriction<'_>,
        selection: &Selection,
        mut visitor: Pin<&mut SampleVisitor>,
    ) -> Result<()> {
        let access = if selection.take { Access::Take } else { Access::Read };
        let selector = Selector {
            states: selection.states.to_engine(),
            scope: match selection.instances {
                Instances::One => Scope::Instance(Handle(selection.instance)),
                Instances::Next => Scope::NextInstance(Handle(selection.instance)),
                _ => Scope::All,
            },
            max_samples: selection.max_samples as usize,
        };
        let mut batch = Batch::default();
        self.0.select(access, selector, restriction, &mut batch)?;
        let count = 1 + batch.rest.len();
        let mut visit = |loan: &mut Loan| {
            let kept = if selection.keeps_payloads { keep(&mut loan.payload) } else { 0 };
            visitor.as_mut().visit(count, &SampleData::from(&loan.info), &loan.payload, kept);
        };
        batch.first.iter_mut().for_each(&mut visit);
        if count > 1 {
            // Each payload goes as soon as C++ has its own copy.
            batch.rest.drain(..).for_each(|mut loan| visit(&mut loan));
            if batch.rest.capacity() <= MOST_SPARE_LOANS {
                let _ = SPARE_LOANS.try_with(|spare| spare.set(batch.rest));
            }
        }
        Ok(())
    }
}
