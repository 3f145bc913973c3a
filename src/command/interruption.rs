//! Turns what would end the process into a call, so that a command can leave its domain in order.

use std::io;
use std::os::fd::AsFd;
use std::thread;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigSet, Signal};

use crate::error::{Error, Result};

/// For SIGINT and SIGTERM. It must be called before any other thread starts.
pub fn on_signal(interrupt: impl FnOnce() + Send + 'static) -> Result<()> {
    let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM]);
    // Threads that start from here on inherit the mask. A limit on file size is then a failed write.
    (signals | Signal::SIGXFSZ).thread_block().map_err(|cause| Error::Other(cause.to_string()))?;
    thread::spawn(move || {
        let _ = signals.wait();
        interrupt();
        // A second signal ends the process, even if it is stuck on a full pipe.
        let _ = signals.thread_unblock();
        loop {
            thread::park();
        }
    });
    Ok(())
}

/// A failed write would tell the same, but in a quiet domain there may never be another.
pub fn on_closed_output(interrupt: impl FnOnce() + Send + 'static) {
    thread::spawn(move || {
        let output = io::stdout();
        loop {
            // An error or a hang-up is reported without being asked for.
            match poll(&mut [PollFd::new(output.as_fd(), PollFlags::empty())], PollTimeout::NONE) {
                Err(Errno::EINTR) => {}
                Err(_) => return,
                Ok(_) => return interrupt(),
            }
        }
    });
}
