//! How other threads tell the durability service what has happened.

use std::sync::Arc;

use crate::handle::Guid;
use crate::info::EndpointInfo;
use crate::protocol::flow;
use crate::security::Rights;
use crate::sync::{Condvar, Mutex, TimeLimit};
use crate::time::Duration;
use crate::topic::{SharedTopic, Side};
use crate::types::Payload;

/// Something about one topic.
#[derive(Clone)]
pub enum Event {
    Opened(Arc<SharedTopic>),
    /// Its [`DurableData`](crate::topic::DurableData) has changed.
    Changed,
    /// An endpoint of another process's keeper.
    Found {
        side: Side,
        endpoint: Box<EndpointInfo>,
        /// In a secured domain.
        rights: Option<Arc<Rights>>,
    },
    /// What is sent now reaches that reader.
    Connected(Guid),
    Bulletin {
        writer: Guid,
        payload: Payload,
    },
    /// The queue had no room for a bulletin of this writer.
    Missed(Guid),
}

pub(super) enum Message {
    About(Arc<str>, Event),
    KeeperOfAll(Guid, Option<Arc<Rights>>),
    Gone(Guid),
    /// Open the participant without waiting for a topic.
    Introduce,
}

/// Bulletins are all that can come faster than the service works. Their senders are held back at
/// [`flow::CONGESTED_BYTES`], and past [`flow::MOST_BYTES`] they are dropped and asked for again.
#[derive(Default)]
pub(super) struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    messages: Vec<Message>,
    bytes: usize,
    /// The writers of which a bulletin has been dropped since the messages were last taken.
    missed: Vec<Guid>,
    is_served: bool,
    is_closed: bool,
}

impl Queue {
    pub fn post(&self, mut message: Message) {
        let state = &mut *self.state.lock();
        match &mut message {
            _ if state.is_closed => return,
            // Most processes never start the service, and must not pile up messages for it.
            Message::Gone(gone) if !state.is_served => {
                state
                    .messages
                    .retain(|it| !matches!(it, Message::KeeperOfAll(keeper, _) if keeper == gone));
                if !state.messages.iter().any(|it| matches!(it, Message::About(..))) {
                    return;
                }
            }
            Message::About(_, Event::Bulletin { payload, .. })
                if state.bytes < flow::MOST_BYTES =>
            {
                state.bytes += size_of::<Message>() + payload.len();
            }
            Message::About(topic, Event::Bulletin { writer, .. }) => {
                if state.missed.contains(writer) {
                    return;
                }
                state.missed.push(*writer);
                message = Message::About(topic.clone(), Event::Missed(*writer));
            }
            _ => {}
        }
        state.messages.push(message);
        self.changed.notify_all();
    }

    pub fn is_congested(&self) -> bool {
        self.state.lock().bytes >= flow::CONGESTED_BYTES
    }

    /// Calls `start` for a worker, unless there is one or it is too late.
    pub fn serve_with<E>(&self, start: impl FnOnce() -> Result<(), E>) -> Result<(), E> {
        let mut state = self.state.lock();
        if !state.is_served && !state.is_closed {
            start()?;
            state.is_served = true;
        }
        Ok(())
    }

    /// All messages, after waiting up to `timeout` for one, and whether these are the last.
    pub fn take(&self, timeout: Duration) -> (Vec<Message>, bool) {
        let (mut state, limit) = (self.state.lock(), TimeLimit::new(timeout));
        while state.messages.is_empty() && !state.is_closed && limit.wait(&self.changed, &mut state)
        {
        }
        state.bytes = 0;
        state.missed.clear();
        (std::mem::take(&mut state.messages), state.is_closed)
    }

    pub fn worker_ended(&self) {
        self.state.lock().is_served = false;
        self.changed.notify_all();
    }

    /// Returns when the worker has ended.
    pub fn close(&self) {
        let mut state = self.state.lock();
        state.is_closed = true;
        self.changed.notify_all();
        while state.is_served {
            self.changed.wait(&mut state);
        }
        state.messages.clear();
    }
}

/// Posts the events of one topic.
#[derive(Clone)]
pub(super) struct TopicQueue {
    pub queue: Arc<Queue>,
    pub topic: Arc<str>,
}

impl TopicQueue {
    pub fn post(&self, event: Event) {
        self.queue.post(Message::About(self.topic.clone(), event));
    }
}

impl crate::topic::Keeper for TopicQueue {
    fn wake(&self) {
        self.post(Event::Changed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bulletins_first_hold_their_sender_back_and_are_then_dropped() {
        let topic = TopicQueue { queue: Arc::default(), topic: "topic".into() };
        // All bulletins share these bytes, so the test needs little memory.
        let (writer, payload) = (Guid([7; 16]), Payload::from(vec![0; 1 << 20]));
        let congested_after = |count| {
            (0..count)
                .for_each(|_| topic.post(Event::Bulletin { writer, payload: payload.clone() }));
            topic.queue.is_congested()
        };
        assert_eq!([31, 1, 1000].map(congested_after), [false, true, true]);
        let (messages, _) = topic.queue.take(Duration::ZERO);
        assert_eq!(messages.len(), 513);
        assert!(matches!(messages[512], Message::About(_, Event::Missed(of)) if of == writer));
        assert!(!congested_after(1));
    }
}
