//! Ctrl-C. It ends the process at once until there is something to save, and then asks work to stop.

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use crate::failure::Ending;
use crate::output;

/// One key press can arrive twice, as when a wrapper passes on the signal that its group also got.
const ECHO: Duration = Duration::from_secs(1);

static IS_DEFERRED: AtomicBool = AtomicBool::new(false);
static FIRST_PRESS: OnceLock<Instant> = OnceLock::new();

pub fn install() {
    // Without the handler Ctrl-C still ends the process, so a failure is no reason to stop.
    let _ = ctrlc::set_handler(|| {
        let is_repeated = FIRST_PRESS.get_or_init(Instant::now).elapsed() > ECHO;
        if is_repeated || !IS_DEFERRED.load(SeqCst) {
            output::tell("\ninterrupted; nothing was saved");
            std::process::exit(Ending::StoppedEarly as i32);
        }
    });
}

/// Breaks if Ctrl-C was pressed. From the first call on, the caller must keep asking.
pub fn poll() -> ControlFlow<()> {
    IS_DEFERRED.store(true, SeqCst);
    if FIRST_PRESS.get().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}
