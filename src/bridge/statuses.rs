//! Statuses, read by getters or passed to listeners.

use std::sync::Arc;

use cxx::UniquePtr;

use super::entities::Entity;
use super::failure::Result;
use super::ffi::{self, CountData, PolicyCount, StatusData};
use super::{context, process_hooks};
use crate::listener::Listener;
use crate::status::{Count, RejectedReason, Status, StatusMask};
use crate::sync::Context;

impl From<Count> for CountData {
    fn from(Count { value, change }: Count) -> Self {
        Self { value, change }
    }
}

#[inline]
fn fields(kind: StatusMask, status: &Status) -> StatusData {
    let (first, second) = if kind == StatusMask::LIVELINESS_CHANGED {
        (status.current, status.not_alive)
    } else {
        (status.total, status.current)
    };
    // The bits of `SampleRejectedState`.
    let reason = match status.last_reason {
        RejectedReason::NotRejected => 0,
        RejectedReason::InstancesLimit => 1,
        RejectedReason::SamplesLimit => 2,
        RejectedReason::SamplesPerInstanceLimit => 4,
    };
    StatusData {
        first: first.into(),
        second: second.into(),
        last_handle: status.last_handle.0,
        last_cause: status.last_policy.map_or(reason, |policy| policy as u32),
    }
}

fn policy_counts(status: &Status) -> Vec<PolicyCount> {
    status
        .policies
        .iter()
        .map(|&(policy, count)| PolicyCount { policy: policy as u32, count })
        .collect()
}

#[inline]
fn status_at(position: u32) -> StatusMask {
    StatusMask::from_bits_retain(1_u32.wrapping_shl(position))
}

impl Listener for UniquePtr<ffi::Listener> {
    fn on_status(&self, source: &Context, kind: StatusMask, status: &Status) {
        if let (Some(listener), Some(source)) = (self.as_ref(), context::unwrap(source)) {
            let position = kind.bits().trailing_zeros();
            listener.on_status(source, position, &fields(kind, status), &policy_counts(status));
        }
    }
}

impl Entity {
    pub fn set_listener(&self, listener: UniquePtr<ffi::Listener>, mask: u32) -> Result<()> {
        let listener = (!listener.is_null()).then(|| {
            process_hooks::guard_exit();
            Arc::new(listener) as Arc<dyn Listener>
        });
        Ok(self.0.set_listener(listener, StatusMask::from_bits_truncate(mask))?)
    }

    pub fn status_changes(&self) -> Result<u32> {
        Ok(self.0.status_changes()?.bits())
    }

    #[inline]
    pub fn status(&self, position: u32, out: &mut StatusData) -> bool {
        let kind = status_at(position);
        self.0.read_status(kind, |status| *out = fields(kind, status)).is_ok()
    }

    pub fn status_with(
        &self,
        position: u32,
        policies: &mut Vec<PolicyCount>,
    ) -> Result<StatusData> {
        let kind = status_at(position);
        let status = self.0.read_status(kind, Status::clone)?;
        *policies = policy_counts(&status);
        Ok(fields(kind, &status))
    }
}
