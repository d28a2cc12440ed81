//! Ctrl-C. It asks a solve to stop, so that its result is saved, and otherwise ends the process.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{OnceLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use crate::failure::{self, Ending};
use crate::output;

/// One key press can arrive twice, as when a wrapper passes on the signal that its group also got.
const ECHO: Duration = Duration::from_secs(1);
/// Standard error may be a pipe that nobody is reading.
const WAIT_FOR_MESSAGE: Duration = Duration::from_millis(50);

static IS_POLLED: AtomicBool = AtomicBool::new(false);
/// When a press asked a solve to stop.
static REQUEST: OnceLock<Instant> = OnceLock::new();

pub fn install() {
    // Without the handler Ctrl-C still ends the process, so a failure is no reason to stop.
    let _ = ctrlc::set_handler(|| match REQUEST.get() {
        None if IS_POLLED.load(SeqCst) => _ = REQUEST.set(Instant::now()),
        Some(request) if request.elapsed() <= ECHO => {}
        _ => quit(),
    });
}

fn quit() -> ! {
    let (telling, told) = mpsc::channel::<()>();
    let _ = thread::Builder::new().spawn(move || {
        output::tell("\ninterrupted; nothing more was written");
        drop(telling);
    });
    let _ = told.recv_timeout(WAIT_FOR_MESSAGE);
    failure::exit_now(Ending::StoppedEarly as u8)
}

/// Work that can stop. From its first poll until it is dropped, Ctrl-C only asks it to.
pub struct Listener;

impl Listener {
    /// Breaks if Ctrl-C was pressed.
    pub fn poll(&self) -> ControlFlow<()> {
        IS_POLLED.store(true, SeqCst);
        if REQUEST.get().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        IS_POLLED.store(false, SeqCst);
    }
}
