//! One step of RNBPG. Every method takes this step and no other.

use std::ops::Range;

use super::layout::{Block, Group, Layout};
use super::window::Window;
use super::{FirstCurvature, Method, Settings};
use crate::kernel::dot;
use crate::penalty::Structure;
use crate::problem::Blockwise;

/// After this many refusals θ at least doubles, so that an η barely above 1 cannot hang a step.
const GENTLE_REFUSALS: u32 = 1000;

/// The parameters that tell the methods apart.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    first: FirstCurvature,
    clip: (f64, f64),
    /// η
    growth: f64,
    /// σ
    sufficient_decrease: f64,
    /// M
    memory: usize,
}

impl Rule {
    pub fn new(settings: &Settings) -> Self {
        let Settings { curvature_clip: clip, growth, sufficient_decrease, memory, .. } = *settings;
        let paper =
            Self { first: settings.first_curvature, clip, growth, sufficient_decrease, memory };
        let plain = Self { clip: (1e-300, f64::MAX), growth: 2.0, memory: 0, ..paper };
        match settings.method {
            Method::Rnbpg => paper,
            Method::Rbcd => {
                Self { first: FirstCurvature::Lipschitz, sufficient_decrease: 0.0, ..plain }
            }
            Method::RbcdLs => Self { first: FirstCurvature::HalfOfLast, ..plain },
            // No σ and no clip to speak of, since either would bring the data's units in.
            Method::Auto => Self {
                first: FirstCurvature::PreviousStep,
                sufficient_decrease: 0.0,
                memory,
                ..plain
            },
        }
    }
}

/// What a step did.
#[derive(Clone, Copy, Default)]
pub(super) struct Step {
    /// The change of F.
    pub change: f64,
    /// θ² ‖d‖² under the groups' scales: zero only if the block is stationary.
    pub violation: f64,
}

/// A trial step d at some θ.
#[derive(Clone, Copy, Default)]
struct Trial {
    has_moved: bool,
    /// ‖d‖² under the groups' scales.
    length: f64,
    smooth_change: f64,
    penalty_change: f64,
}

/// The point x in the order of a [`Layout`], and the memory that steps work in.
pub(super) struct Stepper<'a> {
    pub penalty: &'a dyn Structure,
    pub layout: Layout,
    pub x: Vec<f64>,
    pub window: Window,
    rule: Rule,
    /// The θ for a block on which f is linear.
    least_curvature: f64,
    gradient: Vec<f64>,
    point: Vec<f64>,
    step: Vec<f64>,
}

impl<'a> Stepper<'a> {
    pub fn new(
        penalty: &'a dyn Structure,
        layout: Layout,
        x: Vec<f64>,
        settings: &Settings,
    ) -> Self {
        let [gradient, point, step] = [(); 3].map(|()| vec![0.0; x.len()]);
        let (rule, least_curvature) = (Rule::new(settings), settings.curvature_clip.0);
        let window = Window::new(rule.memory);
        Self { penalty, layout, x, window, rule, least_curvature, gradient, point, step }
    }

    /// ‖x‖ under the groups' scales.
    pub fn size(&self) -> f64 {
        let square = |group: &Group| -> f64 {
            self.x[group.span.clone()].iter().map(|x| group.scale * x * x).sum()
        };
        self.layout.groups.iter().map(square).sum::<f64>().sqrt()
    }

    #[inline(always)]
    pub fn step<F: Blockwise + ?Sized>(&mut self, f: &mut F, block: &mut Block) -> Step {
        // The same code twice: with the sizes known to be 1, its loops compile away.
        let (start, group) = (block.span.start, block.groups.start);
        match block.span.len() {
            1 => self.step_on(f, block, start..start + 1, group..group + 1),
            _ => self.step_on(f, block, block.span.clone(), block.groups.clone()),
        }
    }

    #[inline(always)]
    fn step_on<F: Blockwise + ?Sized>(
        &mut self,
        f: &mut F,
        block: &mut Block,
        span: Range<usize>,
        groups: Range<usize>,
    ) -> Step {
        let (size, sigma) = (span.len(), self.rule.sufficient_decrease);

        // 1) The caller has drawn the block. Choose the first θ.
        f.gradient(&self.layout.coordinates[span.clone()], &mut self.gradient[..size]);
        let mut curvature = self.first_curvature(f, block);

        // 2) Raise θ until the trial step passes the nonmonotone test. From L_i + σ on it must, and
        //    only rounding could say otherwise.
        let mut refusals = 0;
        let (trial, change) = loop {
            let trial = self.try_step(f, span.clone(), groups.clone(), curvature);
            if !trial.has_moved || !curvature.is_finite() {
                self.window.push(0.0);
                return Step::default();
            }
            let change = trial.smooth_change + trial.penalty_change;
            let is_safe = block.lipschitz.is_some_and(|lipschitz| curvature >= lipschitz + sigma);
            if change.is_finite()
                && (is_safe || self.window.allows(change + 0.5 * sigma * trial.length))
            {
                break (trial, change);
            }
            refusals += 1;
            curvature *= if refusals < GENTLE_REFUSALS {
                self.rule.growth
            } else {
                self.rule.growth.max(2.0)
            };
        };

        // 3) Move.
        f.accept(&self.layout.coordinates[span.clone()], &self.step[..size]);
        self.x[span].copy_from_slice(&self.point[..size]);
        self.window.push(change);
        self.remember(block, size, trial, curvature);
        Step { change, violation: curvature * trial.length * curvature }
    }

    /// The proximal step at θ = `curvature`, into `point` and `step`.
    #[inline(always)]
    fn try_step<F: Blockwise + ?Sized>(
        &mut self,
        f: &mut F,
        span: Range<usize>,
        groups: Range<usize>,
        curvature: f64,
    ) -> Trial {
        let (size, mut trial) = (span.len(), Trial::default());
        let (x, gradient) = (&self.x[span.clone()], &self.gradient[..size]);
        let (point, step) = (&mut self.point[..size], &mut self.step[..size]);
        for Group { id, span: own, scale } in &self.layout.groups[groups] {
            let own = if size == 1 { 0..1 } else { own.start - span.start..own.end - span.start };
            let curvature = curvature * scale;
            own.clone().for_each(|k| point[k] = x[k] - gradient[k] / curvature);
            self.penalty.prox(*id, curvature, &mut point[own.clone()]);
            own.clone().for_each(|k| step[k] = point[k] - x[k]);
            if step[own.clone()].iter().any(|&step| step != 0.0) {
                trial.has_moved = true;
                trial.length += step[own.clone()].iter().map(|d| scale * d * d).sum::<f64>();
                trial.penalty_change += self.penalty.change(*id, &x[own.clone()], &point[own]);
            }
        }
        if trial.has_moved {
            trial.smooth_change = f.trial(&self.layout.coordinates[span], gradient, step);
        }
        trial
    }

    #[inline(always)]
    fn first_curvature<F: Blockwise + ?Sized>(&mut self, f: &mut F, block: &Block) -> f64 {
        let safe = match block.lipschitz {
            Some(0.0) => return self.least_curvature,
            Some(lipschitz) => lipschitz,
            None => block.last_curvature.unwrap_or(1.0),
        };
        let first = match self.rule.first {
            FirstCurvature::Lipschitz => safe,
            FirstCurvature::HalfOfLast => block.last_curvature.map_or(safe, |last| 0.5 * last),
            FirstCurvature::PreviousStep => block.last_curvature.unwrap_or(safe),
            FirstCurvature::AlongStep => self.curvature_along_step(f, block, safe),
        };
        first.max(self.rule.clip.0).min(self.rule.clip.1)
    }

    #[inline(never)]
    fn curvature_along_step<F: Blockwise + ?Sized>(
        &mut self,
        f: &mut F,
        block: &Block,
        safe: f64,
    ) -> f64 {
        let trial = self.try_step(f, block.span.clone(), block.groups.clone(), safe);
        self.curvature_along(trial, block.span.len()).unwrap_or(safe)
    }

    /// f's curvature along the last trial step, unless rounding has drowned it.
    fn curvature_along(&self, trial: Trial, size: usize) -> Option<f64> {
        let linear = dot(&self.gradient[..size], &self.step[..size]);
        let bend = trial.smooth_change - linear;
        let curvature = 2.0 * bend / trial.length;
        (trial.has_moved && bend.abs() > 1e-14 * linear.abs() && curvature.is_finite())
            .then_some(curvature)
    }

    #[inline(always)]
    fn remember(&self, block: &mut Block, size: usize, trial: Trial, accepted: f64) {
        block.last_curvature = match self.rule.first {
            // For a single coordinate of a scaled quadratic, L_i is the curvature.
            FirstCurvature::PreviousStep if size == 1 && block.lipschitz == Some(1.0) => None,
            FirstCurvature::PreviousStep => match self.curvature_along(trial, size) {
                Some(curvature) if curvature > 0.0 => Some(curvature),
                Some(_) => Some(0.5 * accepted),
                None => Some(accepted),
            },
            _ => Some(accepted),
        };
    }
}
