//! A short busy wait before parking, which backs off wherever it does not pay.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::time::Instant;

use crate::error::{Error, Result};
use crate::time::Duration;

/// Long enough for a parked thread to wake up and answer.
const LONGEST_SPIN: Duration = Duration(100_000);
/// Where spinning never pays, one wait in so many still tries it.
const LONGEST_PAUSE: u32 = 1024;
/// The thread that we wait for may need this core, but a yield is blind to it for a microsecond.
const YIELD_AFTER: Duration = Duration(4_000);
const POLLS_PER_CLOCK_READ: u32 = 64;

static ENABLED: AtomicBool = AtomicBool::new(false);

/// Applies `VIGIL_SPIN`.
pub fn configure_spinning() -> Result<()> {
    let value = std::env::var_os("VIGIL_SPIN").unwrap_or_default();
    let enabled = match value.to_string_lossy().trim().to_ascii_lowercase().as_str() {
        "" | "auto" => std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1),
        "off" => false,
        _ => {
            return Err(Error::InvalidArgument(format!(
                "VIGIL_SPIN is {value:?}; use auto or off"
            )));
        }
    };
    ENABLED.store(enabled, Relaxed);
    Ok(())
}

/// Remembers how spinning fared at one place. Races between its users only blur that memory.
#[derive(Debug, Default)]
pub struct Spinner {
    waits_to_skip: AtomicU32,
    pause: AtomicU32,
}

impl Spinner {
    /// Whether a wait of at most this long should begin with [`spin`](Self::spin).
    pub fn is_worth_it(&self, at_most: Duration) -> bool {
        ENABLED.load(Relaxed)
            && !super::is_scheduled()
            && at_most > Duration::ZERO
            && self.take_turn()
    }

    /// True once `ready` is, and false when parking is the better choice.
    pub fn spin(&self, at_most: Duration, ready: impl Fn() -> bool) -> bool {
        let paid = poll(at_most.min(LONGEST_SPIN), ready);
        self.record(paid);
        paid
    }

    fn take_turn(&self) -> bool {
        let skip = self.waits_to_skip.load(Relaxed);
        if skip > 0 {
            self.waits_to_skip.store(skip - 1, Relaxed);
        }
        skip == 0
    }

    fn record(&self, paid: bool) {
        let pause = self.pause.load(Relaxed);
        if !paid {
            self.waits_to_skip.store(pause, Relaxed);
            self.pause.store((pause * 2).clamp(1, LONGEST_PAUSE), Relaxed);
        } else if pause > 0 {
            self.pause.store(pause / 2, Relaxed);
        }
    }
}

fn poll(limit: Duration, ready: impl Fn() -> bool) -> bool {
    let mut start = None;
    loop {
        for _ in 0..POLLS_PER_CLOCK_READ {
            if ready() {
                return true;
            }
            std::hint::spin_loop();
        }
        let spent = Duration::from(start.get_or_insert_with(Instant::now).elapsed());
        if spent >= limit {
            return false;
        }
        if spent >= YIELD_AFTER {
            std::thread::yield_now();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn turns(spinner: &Spinner, waits: usize, paid: bool) -> usize {
        (0..waits).filter(|_| spinner.take_turn().then(|| spinner.record(paid)).is_some()).count()
    }

    #[test]
    fn spinning_fades_out_where_it_fails_and_returns_where_it_pays() {
        let spinner = Spinner::default();
        assert!(turns(&spinner, 100_000, false) < 120);
        assert!(turns(&spinner, 100_000, true) > 98_000);
    }
}
