//! The step loop, and the methods that are built on it.
//!
//! `step` is the paper's iteration. `sweep` repeats it over all coordinates, as the reference
//! methods do. `auto` repeats it on working sets. `state` holds a linear model's point for both,
//! and `assessment` judges that point.

mod assessment;
mod auto;
mod best;
mod certificate;
mod custom;
mod layout;
mod monitor;
mod reference;
mod report;
mod screen;
mod settings;
mod state;
mod step;
mod sweep;
mod window;

pub(crate) use auto::Auto;
pub use custom::{Minimum, minimize, minimize_observed};
pub(crate) use monitor::{Monitor, Observer, Pause, Units};
pub(crate) use reference::{solve_by_reference, solve_dual_by_reference};
pub use report::{Criterion, Progress, Report, Status};
pub use settings::{FirstCurvature, Method, Sampling, Settings};
pub(crate) use state::State;
