//! The rows in the order in which they join the risk sets, and sums over those in one pass.

use std::ops::Range;

use super::{Baseline, Survival, Ties};
use crate::kernel::elementary::{exp, ln};
use crate::kernel::{Kernels, dot};

/// A time at which events happen.
pub(super) struct Moment {
    /// The places of the rows that join the risk set, which end with the `events`.
    pub joining: Range<usize>,
    pub events: Range<usize>,
    /// Its terms of the likelihood: one, or under Efron's rule one for each event.
    terms: Range<usize>,
    /// Whether it is its stratum's latest.
    pub is_first: bool,
    time: f64,
    stratum: usize,
}

/// Strata in turn, each from its latest time to its earliest event.
pub(super) struct RiskSets {
    /// By place.
    pub rows: Vec<usize>,
    weights: Vec<f64>,
    pub moments: Vec<Moment>,
    /// By term, its weight and the share of the events that it leaves out of the risk set.
    term_weights: Vec<f64>,
    left_out: Vec<f64>,
    /// The value that the loss tends to if the scores rank the events perfectly.
    pub least: f64,
}

/// The risk sets under some scores. Each moment's numbers are over exp of its largest score.
pub(super) struct Risks<'a> {
    sets: &'a RiskSets,
    /// By place, the weight times the exponential of the score.
    risks: Vec<f64>,
    /// By moment, its largest score, and what the sums of the one before are multiplied by.
    peaks: Vec<f64>,
    carries: Vec<f64>,
    /// By term, one over the sum of its risks.
    inverses: Vec<f64>,
    /// The loss, less its least value.
    pub value: f64,
}

impl RiskSets {
    pub fn new(survival: &Survival, ties: Ties) -> Self {
        let Survival { times, events, strata, weights } = survival;
        // Times are not negative, and so are ordered as their bits are, of which the first is free.
        let key = |row: usize| !(times[row] + 0.0).to_bits() << 1 | u64::from(events[row] > 0.0);
        let counted = (0..times.len()).filter(|&row| weights[row] > 0.0);
        let mut keyed = Vec::from_iter(counted.map(|row| (key(row), row)));
        keyed.sort_unstable_by_key(|&(key, _)| key);
        let mut sorted = Vec::from_iter(keyed.into_iter().map(|(_, row)| row));
        sorted.sort_by_key(|&row| strata[row].to_bits());

        let mut sets = Self {
            rows: Vec::new(),
            weights: Vec::new(),
            moments: Vec::new(),
            term_weights: Vec::new(),
            left_out: Vec::new(),
            least: 0.0,
        };
        for stratum in sorted.chunk_by(|&a, &b| strata[a] == strata[b]) {
            let (mut start, first) = (sets.rows.len(), sets.moments.len());
            for tied in stratum.chunk_by(|&a, &b| times[a] == times[b]) {
                sets.rows.extend(tied);
                let (end, count) =
                    (sets.rows.len(), tied.iter().filter(|&&row| events[row] > 0.0).count());
                if count == 0 {
                    continue;
                }
                let weight: f64 = sets.rows[end - count..].iter().map(|&row| weights[row]).sum();
                let terms = if ties == Ties::Efron { count } else { 1 };
                for share in (0..terms).map(|term| term as f64 / terms as f64) {
                    sets.term_weights.push(weight / terms as f64);
                    sets.left_out.push(share);
                    sets.least += weight / terms as f64 * (weight * (1.0 - share)).ln();
                }
                sets.moments.push(Moment {
                    joining: std::mem::replace(&mut start, end)..end,
                    events: end - count..end,
                    terms: sets.left_out.len() - terms..sets.left_out.len(),
                    is_first: sets.moments.len() == first,
                    time: times[tied[0]],
                    stratum: strata[tied[0]] as usize,
                });
            }
            // Rows that are censored before any event are in no risk set.
            sets.rows.truncate(start);
        }
        sets.weights = sets.rows.iter().map(|&row| weights[row]).collect();
        sets
    }

    pub fn under(&self, scores: &[f64]) -> Risks<'_> {
        let mut risks = Vec::from_iter(self.rows.iter().map(|&row| scores[row]));
        let (mut peaks, mut carries) = (Vec::new(), Vec::new());
        let (mut peak, mut value) = (f64::NEG_INFINITY, -self.least);
        for Moment { joining, events, is_first, .. } in &self.moments {
            let before = if *is_first { f64::NEG_INFINITY } else { peak };
            peak = risks[joining.clone()]
                .iter()
                .fold(before, |most, &z| if z > most { z } else { most });
            peaks.push(peak);
            carries.push(if peak == before { 1.0 } else { (before - peak).exp() });
            risks[joining.clone()].iter_mut().for_each(|z| *z -= peak);
            value -= events.clone().map(|place| self.weights[place] * risks[place]).sum::<f64>();
        }
        let kernels = Kernels::detect();
        kernels.vectorise(
            #[inline(always)]
            || risks.iter_mut().zip(&self.weights).for_each(|(z, weight)| *z = weight * exp(*z)),
        );
        let mut found = Risks { sets: self, risks, peaks, carries, inverses: Vec::new(), value };
        let mut logarithms = found.sums(|_| 1.0);
        found.inverses = vec![0.0; logarithms.len()];
        kernels.vectorise(
            #[inline(always)]
            || {
                for (total, inverse) in logarithms.iter_mut().zip(&mut found.inverses) {
                    (*total, *inverse) = (ln(*total), total.recip());
                }
            },
        );
        found.value += dot(&logarithms, &self.term_weights);
        found
    }
}

impl Risks<'_> {
    /// By term, the sum over its risk set of the risks times `factor(row)`.
    fn sums(&self, factor: impl Fn(usize) -> f64) -> Vec<f64> {
        let (sets, mut running) = (self.sets, 0.0);
        let sum = |places: Range<usize>| {
            let terms = self.risks[places.clone()].iter().zip(&sets.rows[places]);
            terms.map(|(risk, &row)| risk * factor(row)).sum::<f64>()
        };
        let mut sums = Vec::with_capacity(sets.left_out.len());
        for (Moment { joining, events, terms, .. }, carry) in sets.moments.iter().zip(&self.carries)
        {
            let (others, own) =
                (running * carry + sum(joining.start..events.start), sum(events.clone()));
            sums.extend(
                sets.left_out[terms.clone()].iter().map(|share| others + (1.0 - share) * own),
            );
            running = others + own;
        }
        sums
    }

    /// Adds to each row its risk times the sum of the `hazards` of the terms that hold it.
    fn spread(&self, hazards: &[f64], out: &mut [f64]) {
        let (sets, mut earlier) = (self.sets, 0.0);
        let mut add = |places: Range<usize>, hazard: f64| {
            let rows = self.risks[places.clone()].iter().zip(&sets.rows[places]);
            rows.for_each(|(risk, &row)| out[row] += risk * hazard);
        };
        for (Moment { joining, events, terms, .. }, carry) in
            sets.moments.iter().zip(&self.carries).rev()
        {
            let (mut all, mut own) = (earlier, earlier);
            for (hazard, share) in hazards[terms.clone()].iter().zip(&sets.left_out[terms.clone()])
            {
                (all, own) = (all + hazard, own + (1.0 - share) * hazard);
            }
            add(joining.start..events.start, all);
            add(events.clone(), own);
            earlier = all * carry;
        }
    }

    /// By term, its weight over the sum of its risks.
    fn hazards(&self) -> impl Iterator<Item = f64> {
        self.sets.term_weights.iter().zip(&self.inverses).map(|(weight, inverse)| weight * inverse)
    }

    /// By term, the mean of `vector` over its risk set, under the risks.
    fn means(&self, vector: &[f64]) -> Vec<f64> {
        let mut means = self.sums(|row| vector[row]);
        means.iter_mut().zip(&self.inverses).for_each(|(mean, inverse)| *mean *= inverse);
        means
    }

    /// Adds to each row the events that are expected of it.
    pub fn add_expected(&self, out: &mut [f64]) {
        self.spread(&Vec::from_iter(self.hazards()), out);
    }

    /// Takes from `out` the part of the Hessian's product with `vector` that is off its bound.
    pub fn subtract_coupling(&self, vector: &[f64], out: &mut [f64]) {
        let mut means = self.means(vector);
        means.iter_mut().zip(self.hazards()).for_each(|(mean, hazard)| *mean *= -hazard);
        self.spread(&means, out);
    }

    /// By how much the curvature along `vector` is below its bound.
    pub fn coupling(&self, vector: &[f64]) -> f64 {
        let terms = self.means(vector).into_iter().zip(&self.sets.term_weights);
        terms.map(|(mean, weight)| weight * mean * mean).sum()
    }

    pub fn baselines(&self, origin: f64) -> Vec<Baseline> {
        let (sets, mut all, mut hazard) = (self.sets, Vec::<Baseline>::new(), 0.0);
        for (place, Moment { terms, time, stratum, .. }) in sets.moments.iter().enumerate().rev() {
            if all.last().is_none_or(|last| last.stratum != *stratum) {
                all.push(Baseline {
                    stratum: *stratum,
                    times: Vec::new(),
                    log_hazards: Vec::new(),
                });
            }
            hazard += terms
                .clone()
                .map(|term| sets.term_weights[term] * self.inverses[term])
                .sum::<f64>();
            let last = all.len() - 1;
            all[last].times.push(*time);
            all[last].log_hazards.push(hazard.ln() - self.peaks[place] + origin);
            hazard *= self.carries[place];
        }
        all.sort_by_key(|baseline| baseline.stratum);
        all
    }
}
