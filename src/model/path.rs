//! The one path driver: strengths in turn, each solved from the solution before.

use std::ops::ControlFlow;

use super::{Fit, Solver, Strength};
use crate::error::Result;
use crate::solver::{Progress, Status};

/// A [`Solver`], for one target, or a [`Trainer`](super::Trainer), for any number of classes.
pub(super) trait Pathwise {
    type Fit;
    /// What its observer is shown, besides the place in the path.
    type View;

    fn solve_at(
        &mut self,
        strengths: &[Strength],
        place: usize,
        observer: &mut dyn FnMut(&Self::View) -> ControlFlow<()>,
    ) -> Result<Self::Fit>;

    /// Whether no solve should start after this one.
    fn ends_path(fit: &Self::Fit) -> bool;

    /// Hands each fit to `keep` as it is made.
    fn follow(
        &mut self,
        strengths: &[Strength],
        mut observer: impl FnMut(usize, &Self::View) -> ControlFlow<()>,
        mut keep: impl FnMut(Self::Fit) -> Result<()>,
    ) -> Result<()> {
        for place in 0..strengths.len() {
            let fit = self.solve_at(strengths, place, &mut |view| observer(place, view))?;
            let is_last = Self::ends_path(&fit);
            keep(fit)?;
            if is_last {
                break;
            }
        }
        Ok(())
    }
}

impl Pathwise for Solver<'_> {
    type Fit = Fit;
    type View = Progress;

    fn solve_at(
        &mut self,
        strengths: &[Strength],
        place: usize,
        observer: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Fit> {
        self.set_strength(strengths[place])?;
        self.later_solves = strengths.len() - place - 1;
        self.run(None, observer, None)
    }

    /// A solver's time limit is that of each solve, and so ends no path.
    fn ends_path(fit: &Fit) -> bool {
        fit.report.status == Status::Cancelled
    }
}

impl Solver<'_> {
    /// Solves at each strength in turn, each from the solution before.
    ///
    /// # Errors
    /// As [`Self::set_strength`] and [`Self::solve`].
    pub fn path(&mut self, strengths: &[Strength]) -> Result<Vec<Fit>> {
        self.path_observed(strengths, |_, _| ControlFlow::Continue(()))
    }

    /// [`Self::path`], with an observer that is also told which strength is being solved. If it
    /// cancels, the path ends with that fit.
    ///
    /// # Errors
    /// As [`Self::path`].
    pub fn path_observed(
        &mut self,
        strengths: &[Strength],
        observer: impl FnMut(usize, &Progress) -> ControlFlow<()>,
    ) -> Result<Vec<Fit>> {
        let mut fits = Vec::new();
        self.path_each(strengths, observer, |fit| fits.push(fit))?;
        Ok(fits)
    }

    /// [`Self::path_observed`], handing each fit to `keep` as it is made. All the fits of a wide
    /// problem, with their zeros, can take more memory than its matrix.
    ///
    /// # Errors
    /// As [`Self::path`].
    pub fn path_each(
        &mut self,
        strengths: &[Strength],
        observer: impl FnMut(usize, &Progress) -> ControlFlow<()>,
        mut keep: impl FnMut(Fit),
    ) -> Result<()> {
        let ranks = &self.settings.ranks;
        ranks.agree(strengths.iter().try_for_each(|&given| self.model.check_strength(given)))?;
        ranks.require_same(&[("the path's strengths", &strengths)])?;
        self.follow(strengths, observer, |fit| {
            keep(fit);
            Ok(())
        })
    }
}
