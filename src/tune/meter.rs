//! Lets long work deep in the solver be stopped in time.

/// Is told of work before it is done. All processes make the same calls, and get the same answers.
pub(crate) trait Meter {
    /// Takes so many modelled nanoseconds. None if the solve is to stop.
    fn charge(&mut self, nanoseconds: f64) -> Option<()>;
}

/// For work that is short, or whose caller cannot stop.
pub(crate) struct Unmetered;

impl Meter for Unmetered {
    fn charge(&mut self, _nanoseconds: f64) -> Option<()> {
        Some(())
    }
}
