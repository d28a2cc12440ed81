//! Lets Python's signal handlers, and so Ctrl-C, run during a solve.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// A look takes the interpreter's lock, for which a busy Python thread makes us wait 5 ms.
const INTERVAL: Duration = Duration::from_millis(50);

pub struct Signals {
    last_look: Instant,
    raised: PyResult<()>,
}

impl Signals {
    pub fn new() -> Self {
        Self { last_look: Instant::now(), raised: Ok(()) }
    }

    /// Breaks from the moment that a handler has raised an exception.
    pub fn poll(&mut self) -> ControlFlow<()> {
        if self.raised.is_ok() && self.last_look.elapsed() >= INTERVAL {
            self.raised = Python::attach(|py| py.check_signals());
            self.last_look = Instant::now();
        }
        if self.raised.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    /// The exception, if there was one.
    pub fn finish(self) -> PyResult<()> {
        self.raised
    }
}
