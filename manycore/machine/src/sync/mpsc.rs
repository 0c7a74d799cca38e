//! Channels with many senders and one receiver.

#![allow(clippy::missing_errors_doc, reason = "they are as in `std`")]

use std::iter;
use std::sync::Arc;
use std::sync::mpsc::{self as host, RecvError, SendError, TryRecvError};

use super::Permit;

/// As `std`'s.
pub struct Sender<T> {
    /// `None` only in the drop.
    queue: Option<host::Sender<T>>,
    news: Arc<Permit>,
}

/// As `std`'s.
pub struct Receiver<T> {
    queue: host::Receiver<T>,
    news: Arc<Permit>,
}

/// It has no bound.
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let ((sender, receiver), news) = (host::channel(), Arc::<Permit>::default());
    (Sender { queue: Some(sender), news: Arc::clone(&news) }, Receiver { queue: receiver, news })
}

impl<T> Sender<T> {
    /// Wakes the receiver, if it sleeps.
    #[track_caller]
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        crate::world::take_turn();
        self.queue.as_ref().expect("only the drop takes it").send(value)?;
        self.news.give();
        Ok(())
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Sender { queue: self.queue.clone(), news: Arc::clone(&self.news) }
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.queue = None;
        self.news.give();
    }
}

impl<T> Receiver<T> {
    /// Takes the next value, if there is one now.
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        crate::world::take_turn();
        self.queue.try_recv()
    }

    /// Sleeps until there is one, or no sender is left.
    #[track_caller]
    pub fn recv(&self) -> Result<T, RecvError> {
        loop {
            match self.try_recv() {
                Err(TryRecvError::Empty) => self.news.take(None),
                other => return other.map_err(|_| RecvError),
            }
        }
    }

    /// All that are yet to come.
    pub fn iter(&self) -> impl Iterator<Item = T> {
        iter::from_fn(|| self.recv().ok())
    }
}
