//! How far a point is from optimal, and which groups are to blame.

/// The figures of one point, in the solver's units.
#[derive(Clone, Copy, Default)]
pub(crate) struct Certificate {
    /// The user's objective: the primal one, if the solver works on a dual.
    pub objective: f64,
    /// The solver's F.
    pub minimised: f64,
    /// The duality gap of a convex problem.
    pub gap: Option<f64>,
    /// Whether its dual point is feasible. If not, it is only the gap that a correction may prove.
    pub is_gap_proven: bool,
    /// Whether the gap shrinks as the steps do, and not as their square.
    pub is_gap_linear: bool,
    pub stationarity: f64,
    /// The stationarity of the unpenalised coordinates, where the gap is not proven.
    pub dual_infeasibility: f64,
    /// Whether F, which cannot be negative, is only the rounding error of an exact fit.
    pub is_zero: bool,
    /// Whether a direction was found in which F falls for ever.
    pub recedes: bool,
}

impl Certificate {
    /// For a point whose proximal steps add up to `violation` = Σ L d², beside an F of `magnitude`.
    pub fn of_stationarity(objective: f64, violation: f64, magnitude: f64) -> Self {
        let stationarity =
            if violation == 0.0 { 0.0 } else { (0.5 * violation / magnitude).sqrt() };
        Self { objective, minimised: objective, stationarity, ..Self::default() }
    }

    /// A gap that holds. The dual point 0 always gives the objective itself.
    pub fn proven_gap(&self) -> Option<f64> {
        self.gap.map(|gap| if self.is_gap_proven { gap } else { self.objective })
    }
}

/// What a strategy steers by.
#[derive(Default)]
pub(crate) struct Estimate {
    pub certificate: Certificate,
    /// The groups that are not at a kink of the penalty.
    pub active: Vec<usize>,
    /// Groups at a kink, each with a score: for a violator the scaled length of its step, and for
    /// another minus its distance from being one.
    pub inactive: Vec<(f64, usize)>,
    /// Σ L d² over each of the two kinds.
    pub active_violation: f64,
    pub inactive_violation: f64,
    /// Whether violators were so many that they were only ranked, and no gap was taken.
    pub is_partial: bool,
    /// The matrix entries that were read.
    pub entries: usize,
}

impl Estimate {
    /// √(Σ L d²) over all groups.
    pub fn violation(&self) -> f64 {
        (self.active_violation + self.inactive_violation).sqrt()
    }

    /// Lists a group whose proximal step has L ‖d‖² = `length`, unless it rests at a kink.
    #[inline]
    pub fn add(&mut self, group: usize, length: f64, is_at_kink: bool) {
        if !is_at_kink {
            self.active.push(group);
            self.active_violation += length;
        } else if length > 0.0 {
            self.inactive.push((length.sqrt(), group));
            self.inactive_violation += length;
        }
    }
}
