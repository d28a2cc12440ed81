//! The last M + 1 values of F, held as the M changes between them.
//!
//! Near a solution whole values of F differ by rounding error alone; their changes do not.

pub(super) struct Window {
    changes: Vec<f64>,
    next: usize,
}

impl Window {
    pub fn new(memory: usize) -> Self {
        Self { changes: vec![0.0; memory], next: 0 }
    }

    /// M
    pub fn memory(&self) -> usize {
        self.changes.len()
    }

    #[inline(always)]
    pub fn push(&mut self, change: f64) {
        if let Some(oldest) = self.changes.get_mut(self.next) {
            *oldest = change;
            self.next = if self.next + 1 == self.changes.len() { 0 } else { self.next + 1 };
        }
    }

    /// Whether F + `rise` is at most the largest value in the window.
    #[inline(always)]
    pub fn allows(&self, rise: f64) -> bool {
        let (newer, older) = self.changes.split_at(self.next);
        let mut above_now = 0.0;
        let reaches = |change: &f64| {
            above_now -= change;
            rise <= above_now
        };
        rise <= 0.0 || newer.iter().rev().chain(older.iter().rev()).any(reaches)
    }

    /// How far the largest value in the window is above F.
    pub fn headroom(&self) -> f64 {
        let (newer, older) = self.changes.split_at(self.next);
        let climb =
            |(height, most): (f64, f64), change| (height - change, most.max(height - change));
        newer.iter().rev().chain(older.iter().rev()).fold((0.0, 0.0), climb).1
    }

    pub fn clear(&mut self) {
        self.changes.fill(0.0);
    }
}
