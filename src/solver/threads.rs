//! The settings' number of threads, from what is asked for to what a team has.

use super::Settings;
use crate::parallel::{ThreadLimit, Threads};
use crate::tune::{Demand, useful_threads};

impl Settings {
    fn demand(&self) -> Demand {
        let given = self.threads.map(|count| Threads::new(count, self.thread_limit));
        Demand::new(given, self.ranks.share())
    }

    /// The most threads for a problem of any size.
    pub(crate) fn granted_threads(&self) -> Threads {
        self.demand().granted()
    }

    pub(crate) fn with_threads(self, threads: Threads) -> Self {
        Self { threads: Some(threads.count), thread_limit: threads.limit, ..self }
    }

    /// With `cap` threads, unless the caller or the job asks for fewer.
    pub(crate) fn with_at_most(self, cap: Threads) -> Self {
        let threads = self.demand().threads.map_or(cap, |asked| asked.within(cap));
        self.with_threads(threads)
    }

    /// With the count settled for this process's matrix of so many entries.
    pub(crate) fn with_threads_for(self, entries: usize) -> Self {
        // A small solve is spared the look at the machine. Another process's part may be large.
        if useful_threads(entries) == 1 && self.ranks.count() == 1 {
            return self.with_at_most(Threads::new(1, ThreadLimit::Problem));
        }
        let threads = self.granted_threads();
        self.with_threads(threads)
    }

    /// Notes why the team for that matrix has only `size` members, if the count allowed more.
    pub(crate) fn note_team(&mut self, size: usize, entries: usize) {
        if self.threads.is_some_and(|allowed| size < allowed) {
            let has_work = size < useful_threads(entries);
            self.thread_limit = if has_work { ThreadLimit::Ranks } else { ThreadLimit::Problem };
        }
    }
}
