//! The coherent sets that a participant's writers are sending.

use std::sync::Arc;

use foldhash::HashMap;

use super::control::Control;
use crate::format::control::{Part, Progress, Record};
use crate::handle::Guid;
use crate::link::SetId;
use crate::sync::Mutex;

pub struct Sets {
    control: Arc<Control>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Sets get their serial numbers as their first samples leave, so that those up to this one
    /// have all either ended or are in `open`.
    begun: u64,
    open: HashMap<SetId, (u64, Vec<Part>)>,
}

impl Sets {
    pub fn new(control: &Arc<Control>) -> Self {
        Self { control: control.clone(), state: Mutex::default() }
    }

    pub fn serial(&self, set: SetId) -> u64 {
        let State { begun, open } = &mut *self.state.lock();
        let begin = || {
            *begun += 1;
            (*begun, Vec::new())
        };
        open.entry(set).or_insert_with(begin).0
    }

    /// Whether the writer has yet to send its first sample of the set.
    pub fn is_new(&self, set: SetId, writer: Guid) -> bool {
        let state = self.state.lock();
        state.open.get(&set).is_none_or(|(_, parts)| parts.iter().all(|it| it.writer != writer))
    }

    /// Counts a sample that was sent. `readers` matters only for the writer's first.
    pub fn count(&self, set: SetId, writer: Guid, sequence: u64, readers: Vec<Guid>) {
        let mut state = self.state.lock();
        let Some((_, parts)) = state.open.get_mut(&set) else { return };
        match parts.iter_mut().find(|part| part.writer == writer) {
            Some(part) => (part.samples, part.last_sequence) = (part.samples + 1, sequence),
            None => parts.push(Part { writer, samples: 1, last_sequence: sequence, readers }),
        }
    }

    pub fn end(&self, set: SetId) {
        let mut state = self.state.lock();
        let Some((serial, parts)) = state.open.remove(&set) else { return };
        let open = state.open.values().map(|(serial, _)| *serial).collect();
        self.control.publish(&Record::SetEnd(serial, parts));
        self.control.publish(&Record::Sets(Progress { begun: state.begun, open }));
    }

    /// Drops a closed writer's share of the sets that never ended.
    pub fn forget(&self, writer: Guid) {
        self.state.lock().open.retain(|_, (_, parts)| {
            let had_part = parts.iter().any(|part| part.writer == writer);
            parts.retain(|part| part.writer != writer);
            !had_part || !parts.is_empty()
        });
    }
}
