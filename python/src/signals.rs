//! Lets Python's signal handlers, and so Ctrl-C, run during a solve, and moves its progress bar.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use rnbpg::{Model, Progress, Settings};

use crate::{options, value_error};

/// A look takes the interpreter's lock, for which a busy Python thread makes us wait 5 ms.
const INTERVAL: Duration = Duration::from_millis(50);

pub struct Signals {
    last_look: Instant,
    raised: PyResult<()>,
    /// Is called with the solves that were done since its last call.
    bar: Option<Py<PyAny>>,
    shown: f64,
    tolerance: Option<f64>,
}

/// Does `work`, which is so many `solves`, while other Python threads run.
pub fn detached<T: Send>(
    options: &Bound<'_, PyDict>,
    solves: usize,
    work: impl FnOnce(&Model, &Settings, &mut Signals) -> rnbpg::Result<T> + Send,
) -> PyResult<T> {
    let (model, settings) = options::read(options)?;
    let mut signals = Signals {
        last_look: Instant::now(),
        raised: Ok(()),
        bar: options.get_item(options::BAR)?.filter(|bar| !bar.is_none()).map(Bound::unbind),
        shown: 0.0,
        tolerance: options.get_item("tol")?.and_then(|tol| tol.extract().ok()),
    };
    let outcome = options.py().detach(|| work(&model, &settings, &mut signals));
    std::mem::replace(&mut signals.raised, Ok(()))?;
    let answer = outcome.map_err(value_error)?;
    signals.show(options.py(), solves as f64)?;
    Ok(answer)
}

impl Signals {
    /// Breaks from the moment that a handler has raised an exception. The solve after the
    /// `finished` ones counts by the digits that its gap has gained.
    pub fn poll(&mut self, finished: usize, current: Option<&Progress>) -> ControlFlow<()> {
        if self.raised.is_ok() && self.last_look.elapsed() >= INTERVAL {
            let digits = current.and_then(|now| Some((now.gap? / now.objective.abs()).ln()));
            let share = digits.zip(self.tolerance).map(|(digits, wanted)| digits / wanted.ln());
            let share = share.filter(|share| *share > 0.0).map_or(0.0, |share| share.min(1.0));
            self.raised = Python::attach(|py| {
                py.check_signals().and_then(|()| self.show(py, finished as f64 + share))
            });
            self.last_look = Instant::now();
        }
        if self.raised.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn show(&mut self, py: Python<'_>, done: f64) -> PyResult<()> {
        let step = (done - self.shown).max(0.0);
        self.shown += step;
        self.bar.as_ref().map_or(Ok(()), |bar| bar.call1(py, (step,)).map(drop))
    }
}
