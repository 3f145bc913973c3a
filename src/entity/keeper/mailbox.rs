//! How other threads tell the keeper's thread what has happened.

use std::sync::Arc;

use crate::entity::channel::{Channel, Side};
use crate::error::Result;
use crate::handle::Guid;
use crate::sync::{self, Condvar, Mutex, TimeLimit};
use crate::time::Duration;
use crate::types::Payload;

/// Something about one topic.
#[derive(Clone)]
pub enum Event {
    Opened(Arc<Channel>),
    /// Its [`Keep`](crate::entity::channel::Keep) has changed.
    News,
    /// An endpoint of another process's keeper.
    Found {
        side: Side,
        endpoint: Guid,
        keeper: Guid,
    },
    /// What is sent now reaches that reader.
    Connected(Guid),
    Bulletin {
        writer: Guid,
        payload: Payload,
    },
}

#[derive(Clone)]
pub(super) enum Letter {
    About(Arc<str>, Event),
    KeeperOfAll(Guid),
    Gone(Guid),
    /// Open the participant without waiting for a topic.
    Introduce,
}

#[derive(Default)]
pub(super) struct Mailbox {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    letters: Vec<Letter>,
    running: bool,
    stopped: bool,
}

impl Mailbox {
    pub fn post(&self, letter: Letter) {
        let mut state = self.state.lock();
        match letter {
            _ if state.stopped => {}
            // Most processes never start the thread, and must not pile up letters for it.
            Letter::Gone(gone) if !state.running => {
                state
                    .letters
                    .retain(|it| !matches!(it, Letter::KeeperOfAll(keeper) if *keeper == gone));
                if state.letters.iter().any(|it| matches!(it, Letter::About(..))) {
                    state.letters.push(letter);
                }
            }
            _ => state.letters.push(letter),
        }
        self.changed.notify_all();
    }

    /// Runs `worker` on a thread, unless one was started before.
    pub fn start(self: &Arc<Self>, worker: impl FnOnce(&Arc<Self>) + Send + 'static) -> Result<()> {
        let mut state = self.state.lock();
        if !state.running && !state.stopped {
            let mailbox = self.clone();
            sync::spawn("vigil-keeper", move || {
                worker(&mailbox);
                mailbox.state.lock().running = false;
                mailbox.changed.notify_all();
            })?;
            state.running = true;
        }
        Ok(())
    }

    /// All letters, after waiting up to `timeout` for one, and whether these are the last.
    pub fn collect(&self, timeout: Duration) -> (Vec<Letter>, bool) {
        let (mut state, time_limit) = (self.state.lock(), TimeLimit::new(timeout));
        while state.letters.is_empty()
            && !state.stopped
            && time_limit.wait(&self.changed, &mut state)
        {}
        (std::mem::take(&mut state.letters), state.stopped)
    }

    pub fn stop(&self) {
        let mut state = self.state.lock();
        state.stopped = true;
        self.changed.notify_all();
        while state.running {
            self.changed.wait(&mut state);
        }
    }
}

/// Posts the events of one topic.
#[derive(Clone)]
pub struct Bell {
    mailbox: Arc<Mailbox>,
    topic: Arc<str>,
}

impl Bell {
    pub(super) fn new(mailbox: &Arc<Mailbox>, topic: &str) -> Self {
        Self { mailbox: mailbox.clone(), topic: topic.into() }
    }

    pub fn ring(&self, event: Event) {
        self.mailbox.post(Letter::About(self.topic.clone(), event));
    }
}
