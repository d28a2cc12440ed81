//! The block size during a solve: real epochs challenge the one that it started from.

use crate::constants::{BLOCK_SIZES, TUNER_MARGIN, TUNER_SHARE, TUNER_WARM_UP};

#[derive(Clone, Copy)]
enum Phase {
    Waiting,
    /// The challenger's epoch, after one of the holder at this rate.
    Challenging {
        before: f64,
    },
    /// The holder's epoch after the challenger's.
    Answering {
        before: f64,
        challenger: f64,
    },
}

/// Compares block sizes by the fall of F per second. Progress slows as a solve goes on, so a
/// challenger's epoch is set against the holder's epochs on both sides of it.
pub(crate) struct Tuner {
    holder: usize,
    challenger: usize,
    phase: Phase,
    wins: u32,
    epochs: f64,
    seconds: f64,
    /// The number of epochs at which the next challenge may start.
    due: f64,
}

impl Tuner {
    /// A tuner that keeps `size`.
    pub fn fixed(size: usize) -> Self {
        let (phase, due) = (Phase::Waiting, f64::INFINITY);
        Self { holder: size, challenger: size, phase, wins: 0, epochs: 0.0, seconds: 0.0, due }
    }

    /// A tuner that starts at `size`, where trying another costs as much as `setup` epochs.
    pub fn measuring(size: usize, setup: f64) -> Self {
        let challenger = neighbour(size, true);
        Self { challenger, due: (1.0 + setup) / TUNER_SHARE, ..Self::fixed(size) }
    }

    /// The best size so far.
    pub fn chosen(&self) -> usize {
        self.holder
    }

    /// The size for the next epoch.
    pub fn next(&self) -> usize {
        if matches!(self.phase, Phase::Challenging { .. }) { self.challenger } else { self.holder }
    }

    /// Drops a comparison that other work has come between.
    pub fn interrupt(&mut self) {
        self.phase = Phase::Waiting;
    }

    /// Takes the result of an epoch at the size [`Self::next`].
    pub fn record(&mut self, fall: f64, seconds: f64) {
        let rate = fall.max(0.0) / seconds;
        (self.epochs, self.seconds) = (self.epochs + 1.0, self.seconds + seconds);
        self.phase = match self.phase {
            Phase::Waiting if self.epochs < self.due || self.seconds < TUNER_WARM_UP => {
                Phase::Waiting
            }
            Phase::Waiting => Phase::Challenging { before: rate },
            Phase::Challenging { before } => Phase::Answering { before, challenger: rate },
            Phase::Answering { before, challenger } => {
                let holder = before.sqrt() * rate.sqrt();
                self.judge(holder > 0.0 && challenger > TUNER_MARGIN * holder);
                Phase::Waiting
            }
        };
    }

    fn judge(&mut self, has_won: bool) {
        let is_larger = self.challenger > self.holder;
        self.wins = if has_won { self.wins + 1 } else { 0 };
        if self.wins == 2 {
            (self.holder, self.wins) = (self.challenger, 0);
            self.challenger = neighbour(self.holder, is_larger);
        } else if !has_won {
            self.challenger = neighbour(self.holder, !is_larger);
            self.due = 2.0 * self.epochs;
        }
    }
}

/// The next size up or down, or the other way where there is none.
fn neighbour(size: usize, upwards: bool) -> usize {
    let larger = BLOCK_SIZES.into_iter().find(|&other| other > size);
    let smaller = BLOCK_SIZES.into_iter().rfind(|&other| other < size);
    if upwards { larger.or(smaller) } else { smaller.or(larger) }.unwrap_or(size)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Feeds the tuner epochs whose progress dies away, and is fastest at `best`.
    fn choice(mut tuner: Tuner, best: usize, seconds: f64) -> usize {
        for epoch in 0..400 {
            let distance = (tuner.next() as f64 / best as f64).ln().abs();
            tuner.record(0.7_f64.powi(epoch) * (-0.5 * distance).exp(), seconds);
        }
        tuner.chosen()
    }

    #[test]
    fn moves_to_the_size_with_the_most_progress_per_second() {
        for (start, best) in [(1, 64), (1024, 4), (16, 16), (64, 1)] {
            assert_eq!(choice(Tuner::measuring(start, 0.0), best, 0.01), best);
        }
    }

    #[test]
    fn a_fixed_size_and_a_short_solve_are_left_alone() {
        assert_eq!(choice(Tuner::fixed(7), 64, 0.01), 7);
        assert_eq!(choice(Tuner::measuring(1, 0.0), 64, 1e-5), 1);
    }
}
