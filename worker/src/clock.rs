//! Time that stands still while this process is suspended, as by `scontrol suspend`.
//!
//! The system's clocks run on. So a thread reads this one steadily, and a long gap between two readings
//! was a suspension.

use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(400);
/// A busy machine may delay a tick, but not by this much.
const LONGEST_GAP: Duration = Duration::from_millis(1500);

struct Clock {
    last_reading: Instant,
    awake: Duration,
}

impl Clock {
    fn read(&mut self, now: Instant) -> Duration {
        let gap = now - std::mem::replace(&mut self.last_reading, now);
        if gap <= LONGEST_GAP {
            self.awake += gap;
        }
        self.awake
    }
}

/// `None` if there is no thread to spare. Suspensions then count.
static CLOCK: LazyLock<Option<Mutex<Clock>>> = LazyLock::new(|| {
    let tick = || {
        loop {
            std::thread::sleep(TICK);
            now();
        }
    };
    std::thread::Builder::new().name("clock".to_owned()).spawn(tick).ok()?;
    Some(Mutex::new(Clock { last_reading: Instant::now(), awake: Duration::ZERO }))
});

/// The time spent awake since the first call.
pub(crate) fn now() -> Duration {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    let Some(clock) = &*CLOCK else { return START.elapsed() };
    let mut clock = clock.lock().unwrap_or_else(PoisonError::into_inner);
    clock.read(Instant::now())
}

#[test]
fn a_long_gap_does_not_count() {
    let start = Instant::now();
    let mut clock = Clock { last_reading: start, awake: Duration::ZERO };
    let readings = [1, 2, 60, 61].map(|seconds| clock.read(start + Duration::from_secs(seconds)).as_secs());
    assert_eq!(readings, [1, 2, 2, 3]);
}
