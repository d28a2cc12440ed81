//! Whole solves, timed at each block size, number of threads and back end.

use crate::parallel::Backend;
use std::ops::ControlFlow;
use std::time::Duration;

use super::Profile;
use crate::error::{Error, Result, require};
use crate::model::{Data, Model, Solver};
use crate::solver::{Settings, Status};

/// No solve is cut off sooner, in seconds, since one hiccup of the system takes about as long.
const SHORTEST_LIMIT: f64 = 0.02;

/// Which block sizes and thread counts to time. See [`Profile`] for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sweep {
    block_sizes: Vec<usize>,
    thread_counts: Option<Vec<usize>>,
    backends: Option<Vec<Backend>>,
    repeats: usize,
    cutoff: f64,
}

/// The median solve at one block size and number of threads.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// The block size.
    pub block_size: usize,
    /// The threads that were used.
    pub threads: usize,
    /// The back end.
    pub backend: Backend,
    /// [`Status::TimeLimit`] if it was cut off.
    pub status: Status,
    /// The time of the whole fit, preparation included.
    pub seconds: f64,
    /// As [`Report::epochs`](crate::Report::epochs).
    pub epochs: f64,
    /// The matrix, which preparation reads, and the mean size of a coordinate's part of it for each
    /// one stepped on, over the time.
    pub gigabytes_per_second: f64,
}

/// What a [`Sweep`] measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// The solve that tunes itself, with what it chose.
    pub automatic: Trial,
    /// The fixed choices, by back end, threads and block size.
    pub trials: Vec<Trial>,
    /// The choice of [`Self::best`]. There is none if no trial finished or the sweep was cancelled.
    pub profile: Option<Profile>,
    /// Whether the observer stopped the sweep.
    pub is_cancelled: bool,
}

impl Trial {
    /// Whether the solve met its tolerance or its target.
    pub fn is_finished(&self) -> bool {
        matches!(self.status, Status::Converged | Status::TargetReached)
    }
}

impl Tuning {
    /// The fastest of the trials that finished.
    pub fn best(&self) -> Option<&Trial> {
        let finished = self.trials.iter().filter(|trial| trial.is_finished());
        finished.min_by(|a, b| a.seconds.total_cmp(&b.seconds))
    }
}

impl Default for Sweep {
    fn default() -> Self {
        let block_sizes = vec![1, 4, 16, 64, 256, 1024];
        Self { block_sizes, thread_counts: None, backends: None, repeats: 3, cutoff: 5.0 }
    }
}

impl Sweep {
    /// The block sizes. Of those that hold all coordinates, only the least is tried, and so too
    /// with several scores in a row, which ignore the size. Default: 1, 4, 16, 64, 256 and 1024.
    pub fn block_sizes(self, sizes: impl Into<Vec<usize>>) -> Self {
        Self { block_sizes: sizes.into(), ..self }
    }

    /// The thread counts, each cut down to the most that the settings, the machine and the
    /// problem's size allow. Default: that most, and the powers of two below it.
    pub fn thread_counts(self, counts: impl Into<Vec<usize>>) -> Self {
        Self { thread_counts: Some(counts.into()), ..self }
    }

    /// The back ends, such as all that are [available](Backend::available). Default: the settings' own.
    pub fn backends(self, backends: impl Into<Vec<Backend>>) -> Self {
        Self { backends: Some(backends.into()), ..self }
    }

    /// The solves of which a trial is the median. Default: 3.
    pub fn repeats(self, repeats: usize) -> Self {
        Self { repeats, ..self }
    }

    /// Gives up a choice once it has taken this many times as long as the fastest so far. It may be
    /// infinite. Default: 5.
    pub fn cutoff(self, factor: f64) -> Self {
        Self { cutoff: factor, ..self }
    }

    /// Fits the model from zero with each choice. The settings' own block size is ignored; their
    /// limits hold for each fit.
    ///
    /// # Errors
    /// As [`Model::fit`]; also if the sweep is empty, or the settings fix the blocks.
    pub fn run(&self, data: Data<'_>, model: &Model, settings: &Settings) -> Result<Tuning> {
        self.run_observed(data, model, settings, |_| ControlFlow::Continue(()))
    }

    /// [`Self::run`], telling `observer` the share of the fits that are done, from 0 to 1, on this
    /// thread and many times a second. It cancels by returning `Break`.
    ///
    /// # Errors
    /// As [`Self::run`].
    pub fn run_observed(
        &self,
        data: Data<'_>,
        model: &Model,
        settings: &Settings,
        mut observer: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Tuning> {
        self.validate(settings)?;
        let free = Settings { block_size: None, ..settings.clone() };
        // This fit warms the caches, and shows which choices the problem has room for.
        let (first, largest) = time(data, model, &free, || observer(0.0))?;
        let mut entrants = self.entrants(&free, &first, largest);
        let mut is_cancelled = first.status == Status::Cancelled;
        let (count, mut fastest) = (entrants.len(), f64::INFINITY);
        // Repeats go round by round, so that a slow spell of the machine falls on all alike.
        for turn in 0..count.saturating_mul(self.repeats) {
            let entrant = &mut entrants[turn % count];
            if is_cancelled {
                break;
            } else if entrant.is_hopeless() {
                continue;
            }
            let mut limited = entrant.settings.clone();
            if limited.block_size.is_some() {
                let limit = Duration::try_from_secs_f64(SHORTEST_LIMIT.max(self.cutoff * fastest));
                limited.time_limit = limited.time_limit.into_iter().chain(limit.ok()).min();
            }
            let done = turn as f64 / count as f64 / self.repeats as f64;
            let (trial, _) = time(data, model, &limited, || observer(done))?;
            is_cancelled = trial.status == Status::Cancelled || observer(done).is_break();
            if trial.is_finished() && limited.block_size.is_some() {
                fastest = fastest.min(trial.seconds);
            }
            entrant.runs.extend((trial.status != Status::Cancelled).then_some(trial));
        }
        let mut medians = entrants.into_iter().map(Entrant::median);
        let automatic = medians.next().flatten().unwrap_or(first);
        let mut trials: Vec<Trial> = medians.flatten().collect();
        trials.sort_by_key(|trial| (trial.backend, trial.threads, trial.block_size));
        let mut tuning = Tuning { automatic, trials, profile: None, is_cancelled };
        if let Some(&Trial { block_size, threads, backend, .. }) =
            tuning.best().filter(|_| !is_cancelled)
        {
            let chosen = settings.clone().backend(backend);
            tuning.profile = Some(Profile::new(data, model, &chosen, block_size, threads)?);
        }
        Ok(tuning)
    }

    fn validate(&self, settings: &Settings) -> Result<()> {
        let check = |name, list: &[usize]| {
            require(
                !list.is_empty() && !list.contains(&0),
                name,
                "a list of positive numbers",
                list,
            )
        };
        check("the block sizes", &self.block_sizes)?;
        self.thread_counts.iter().try_for_each(|counts| check("the thread counts", counts))?;
        if let Some(backends) = &self.backends {
            require(!backends.is_empty(), "the back ends", "at least one", backends)?;
            backends.iter().try_for_each(|backend| backend.validate())?;
        }
        require(self.repeats > 0, "the number of repeats", "at least 1", self.repeats)?;
        require(self.cutoff >= 1.0, "the cutoff", "at least 1", self.cutoff)?;
        if settings.blocks.is_some() {
            return Err(Error::Unsupported("a sweep of block sizes over given blocks".into()));
        }
        settings.require_alone("a sweep of block sizes")
    }

    /// The free settings, then the fixed ones, likeliest first so that the cutoff soon bites.
    fn entrants(&self, free: &Settings, first: &Trial, largest: usize) -> Vec<Entrant> {
        let mut threads: Vec<usize> = match &self.thread_counts {
            Some(counts) => counts.clone(),
            None => (0..=first.threads.ilog2() + 1).map(|power| 1 << power).collect(),
        };
        threads.iter_mut().for_each(|count| *count = first.threads.min(*count));
        threads.sort_unstable_by(|a, b| b.cmp(a));
        threads.dedup();
        let mut sizes = self.block_sizes.clone();
        sizes.sort_unstable();
        sizes.dedup_by_key(|size| largest.min(*size));
        sizes.sort_by_key(|&size| size.max(first.block_size) / size.min(first.block_size));
        let fixed = sizes.into_iter().flat_map(|size| {
            threads.iter().map(move |&count| free.clone().block_size(size).threads(count))
        });
        let mut backends = self.backends.clone().unwrap_or(vec![free.backend]);
        backends.sort_unstable();
        backends.dedup();
        let fixed =
            fixed.flat_map(|own| backends.iter().map(move |&backend| own.clone().backend(backend)));
        let all = std::iter::once(free.clone()).chain(fixed);
        all.map(|settings| Entrant { settings, runs: Vec::new() }).collect()
    }
}

struct Entrant {
    settings: Settings,
    runs: Vec<Trial>,
}

impl Entrant {
    fn is_hopeless(&self) -> bool {
        self.runs.first().is_some_and(|run| !run.is_finished())
    }

    /// A choice that finished once is judged by the runs that finished, so that one always stands.
    fn median(mut self) -> Option<Trial> {
        if !self.is_hopeless() {
            self.runs.retain(Trial::is_finished);
        }
        self.runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        self.runs.get(self.runs.len() / 2).copied()
    }
}

/// One fit, and the block size beyond which no size makes a difference.
fn time(
    data: Data<'_>,
    model: &Model,
    settings: &Settings,
    mut observer: impl FnMut() -> ControlFlow<()>,
) -> Result<(Trial, usize)> {
    let mut solver = Solver::new(data, model, settings)?;
    let report = solver.solve_observed(|_| observer())?.report;
    let (value, index) = data.matrix.entry_bytes();
    // A step on several scores reads its column once for all of them.
    let passes = 1.0 + report.visits as f64 / (solver.coordinates() * solver.outputs()) as f64;
    let bytes = passes * data.matrix.entries() as f64 * (value + index) as f64;
    let trial = Trial {
        block_size: report.block_size,
        threads: report.threads,
        backend: report.backend,
        status: report.status,
        seconds: report.seconds,
        epochs: report.epochs,
        gigabytes_per_second: 1e-9 * bytes / report.seconds.max(1e-9),
    };
    Ok((trial, if solver.outputs() > 1 { 1 } else { solver.coordinates() }))
}
