//! Times to events: what is observed, how well scores rank it, and the curves of a fit.

use serde::{Deserialize, Serialize};

use crate::parallel::Ranks;

/// How Cox's partial likelihood treats events at equal times.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Ties {
    /// Efron's rule: they leave the risk set by equal shares, each with their mean weight.
    #[default]
    Efron,
    /// Breslow's rule: each sees the whole risk set.
    Breslow,
}

/// The cumulative hazard of one stratum at the score 0: a step at each time of an event.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Baseline {
    /// The stratum's label; 0 if there are no strata.
    pub stratum: usize,
    /// In increasing order.
    pub times: Vec<f64>,
    /// The logarithm from each of those on. In raw units the hazard itself could overflow.
    pub log_hazards: Vec<f64>,
}

impl Baseline {
    /// The probability that a row with this score has no event up to `time`, inclusive.
    pub fn survival(&self, score: f64, time: f64) -> f64 {
        let steps = self.times.partition_point(|&step| step <= time);
        let hazard = steps.checked_sub(1).and_then(|last| self.log_hazards.get(last));
        hazard.map_or(1.0, |hazard| (-(hazard + score).exp()).exp())
    }
}

/// By row, over all processes.
pub(crate) struct Survival {
    pub times: Vec<f64>,
    pub events: Vec<f64>,
    pub strata: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Survival {
    /// Joins the processes' rows. Without `events`, no time is censored.
    pub fn gather(
        times: &[f64],
        (events, strata): (Option<&[f64]>, Option<&[usize]>),
        weights: Option<&[f64]>,
        ranks: &Ranks,
    ) -> Self {
        let gather = |entry: &dyn Fn(usize) -> f64| {
            ranks.gather(&Vec::from_iter((0..times.len()).map(entry))).0
        };
        let mut all = [
            gather(&|row| times[row]),
            gather(&|row| events.map_or(1.0, |events| events[row])),
            gather(&|row| strata.map_or(0.0, |strata| strata[row] as f64)),
            gather(&|row| weights.map_or(1.0, |weights| weights[row])),
        ];
        // They differ only after a failure of communication, which the caller reports.
        let count = all[0].len();
        all.iter_mut().for_each(|values| values.resize(count, 0.0));
        let [times, events, strata, weights] = all;
        Self { times, events, strata, weights }
    }

    /// Harrell's index: of the weighted pairs within a stratum in which one row is known to have had
    /// its event first, the share in which it has the higher score. Equal scores count half.
    pub fn concordance(&self, scores: &[f64]) -> Option<f64> {
        let Self { times, events, strata, weights } = self;
        let mut rows =
            Vec::from_iter((0..times.len().min(scores.len())).filter(|&row| weights[row] > 0.0));
        let key = |row: usize| {
            (
                strata[row].to_bits(),
                std::cmp::Reverse((times[row] + 0.0).to_bits()),
                events[row] > 0.0,
            )
        };
        rows.sort_by_cached_key(|&row| key(row));
        let (mut agreeing, mut all) = (0.0, 0.0);
        for stratum in rows.chunk_by(|&a, &b| strata[a] == strata[b]) {
            let mut levels = Vec::from_iter(stratum.iter().map(|&row| scores[row]));
            levels.sort_unstable_by(f64::total_cmp);
            let rank = |row: usize| levels.partition_point(|&level| level < scores[row]);
            let mut later = Fenwick(vec![0.0; levels.len() + 1]);
            for tied in stratum.chunk_by(|&a, &b| key(a) == key(b)) {
                for &row in tied.iter().filter(|&&row| events[row] > 0.0) {
                    agreeing +=
                        weights[row] * later.below(rank(row)).midpoint(later.below(rank(row) + 1));
                    all += weights[row] * later.below(levels.len());
                }
                tied.iter().for_each(|&row| later.add(rank(row), weights[row]));
            }
        }
        (all > 0.0).then(|| agreeing / all)
    }
}

/// Weights by rank, whose sums below any rank take logarithmic time.
struct Fenwick(Vec<f64>);

impl Fenwick {
    fn add(&mut self, rank: usize, weight: f64) {
        let mut node = rank + 1;
        while let Some(sum) = self.0.get_mut(node) {
            *sum += weight;
            node += node & node.wrapping_neg();
        }
    }

    fn below(&self, rank: usize) -> f64 {
        let nodes =
            std::iter::successors(Some(rank), |&node| (node > 0).then(|| node & (node - 1)));
        nodes.map(|node| self.0[node]).sum()
    }
}
