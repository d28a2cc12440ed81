//! The experiments of the paper's section 4, for `rnbpg study`. **Not part of the stable API.**
//!
//! A study is a list of solves. Each goes into a [`Journal`] as it ends, and the figures are drawn
//! from the journal alone, so a study can stop and continue at any point.

mod figures;
mod journal;
mod page;
mod plan;
mod subject;
mod table;

use crate::Backend;
use std::io;
use std::ops::ControlFlow;
use std::path::Path;

pub use journal::Journal;
pub use plan::Options;

use crate::model::Data;
use crate::profile::Machine;
use journal::Record;
use plan::Job;
use subject::Subject;

/// The planned solves, and the problems that they solve.
pub struct Study<'a> {
    options: Options,
    /// The two Lasso instances, then the SVM's data sets.
    subjects: Vec<Subject<'a>>,
    jobs: Vec<Job>,
    backend: Backend,
    /// All that a result depends on, beside its job.
    setting: String,
}

/// How far a study is.
pub struct Stage<'a> {
    /// Solves that are in the journal.
    pub done: usize,
    /// Solves in all.
    pub total: usize,
    /// The next solve, in words.
    pub next: &'a str,
    /// Whether it has begun, so that stopping would waste work.
    pub is_solving: bool,
}

impl<'a> Study<'a> {
    /// Plans a study. Figure 3 uses the named `samples`, or generated ones if there are none.
    ///
    /// # Errors
    /// If a data set does not suit an SVM.
    pub fn new(options: Options, samples: Vec<(String, Data<'a>)>) -> io::Result<Self> {
        let mut subjects = Vec::from(Subject::instances(&options));
        if samples.is_empty() {
            subjects.push(Subject::documents(&options));
        }
        for (name, data) in samples {
            let named = |error| io::Error::other(format!("{name}: {error}"));
            subjects.push(Subject::given(&name, data).map_err(named)?);
        }
        let setting = format!(
            "rnbpg {} on {}, with at most {} in use and the seed {}",
            env!("CARGO_PKG_VERSION"),
            Machine::this(),
            options.threads,
            options.seed
        );
        Ok(Self {
            jobs: plan::jobs(&options, &subjects),
            options,
            subjects,
            backend: Backend::Auto,
            setting,
        })
    }

    /// Has the solves run on this back end.
    #[must_use]
    pub fn backend(mut self, backend: Backend) -> Self {
        if backend != Backend::Auto {
            self.setting += &format!(", on the back end {backend}");
        }
        Self { backend, ..self }
    }

    /// The solves that the journal has, and the solves in all.
    pub fn count(&self, journal: &Journal) -> (usize, usize) {
        (self.records(journal).len(), self.jobs.len())
    }

    /// Makes the solves that the journal lacks, until the observer returns `Break`.
    ///
    /// # Errors
    /// If a solve fails, or the journal cannot be written.
    pub fn run(
        &self,
        journal: &mut Journal,
        mut observer: impl FnMut(&Stage<'_>) -> ControlFlow<()>,
    ) -> io::Result<()> {
        for job in &self.jobs {
            let key = self.key(job);
            if journal.find(&key).is_some() {
                continue;
            }
            let (subject, (done, total)) = (&self.subjects[job.subject], self.count(journal));
            let next = &format!("{}: {job}", subject.name.escape_debug());
            let mut tell = |is_solving| observer(&Stage { done, total, next, is_solving });
            if tell(false).is_break() {
                break;
            }
            let solved = subject.solve(job, (&self.options, self.backend), || tell(true));
            match solved.map_err(|error| io::Error::other(format!("{next}: {error}")))? {
                Some(record) => journal.add(key, record)?,
                None => break,
            }
        }
        Ok(())
    }

    /// Writes the CSV files, the plots and the page from the solves so far, and returns the
    /// page's name.
    ///
    /// # Errors
    /// If a file cannot be written.
    pub fn write(&self, journal: &Journal, folder: &Path) -> io::Result<&'static str> {
        let records = self.records(journal);
        let mut preface = format!("Measured by {}.", self.setting);
        if self.options.is_quick {
            preface += " This is the quick study, whose problems are smaller than the paper's.";
        }
        if records.len() < self.jobs.len() {
            let (done, total) = (records.len(), self.jobs.len());
            preface += &format!(" It is unfinished: {done} of {total} solves are done.");
        }
        page::write(folder, &preface, &figures::all(&self.subjects, &records))
    }

    fn key(&self, job: &Job) -> String {
        format!("{job}; {}; {}", self.subjects[job.subject].identity, self.setting)
    }

    fn records<'j>(&'j self, journal: &'j Journal) -> Vec<(&'j Job, &'j Record)> {
        self.jobs.iter().filter_map(|job| Some((job, journal.find(&self.key(job))?))).collect()
    }
}
