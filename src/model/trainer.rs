//! A regression or any number of classes, at one strength or along a path.

use super::Loss;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::checkpoint::Keeper;
use super::path::Pathwise;
use super::solver::Offer;
use super::{
    Checkpoints, Classes, Data, Fit, Model, Predictor, Rule, Solver, Stage, Strength, Trained,
    parts, unbegun,
};
use crate::error::{Error, Result, check_length, require};
use crate::parallel::{Ranks, Split};
use crate::solver::{Progress, Report, Settings, Status};

/// The strengths of a path.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Grid {
    /// These, in this order. Falling strengths are fastest.
    Given(Vec<Strength>),
    /// As [`Solver::grid`], from the strength that makes the coefficients of every class zero.
    Automatic {
        /// The number of strengths.
        count: usize,
        /// The last over the first.
        last_ratio: f64,
    },
}

/// The state of a run of many solves, as its observer sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Advance {
    /// Solves that have ended.
    pub finished: usize,
    /// Solves in all.
    pub total: usize,
    /// The solve in hand, unless there may be several.
    pub current: Option<Progress>,
}

/// A [`Solver`] for any number of classes. But for the multinomial loss, three or more are fitted
/// one against the rest, at one strength, and each from its own last solution.
///
/// The settings' time limit covers the trainer's whole life, and their other limits each solve.
pub struct Trainer<'a> {
    pub(super) solver: Solver<'a>,
    target: &'a [f64],
    /// The spelling that an automatic grid takes.
    spelling: Strength,
    /// Each rule's last solution.
    last: Predictor,
    born: Instant,
    time_limit: Option<Duration>,
    has_offset: bool,
    /// Why the strengths of the next solves were not found in full.
    pub(super) interruption: Option<Status>,
    checkpoints: Option<Arc<dyn Checkpoints>>,
    /// The stage that is solved next.
    pub(super) stage: Stage,
}

impl<'a> Trainer<'a> {
    /// Checks the input, and reads the matrix once. A classifier without `classes` takes them from
    /// the target.
    ///
    /// # Errors
    /// As [`Solver::new`] and [`Classes::of`]; also if `classes` are given for a regression, or are
    /// not those of the target.
    pub fn new(
        data: Data<'a>,
        classes: Option<&Classes>,
        model: &Model,
        settings: &Settings,
    ) -> Result<Self> {
        let born = Instant::now();
        let classes = classes_for(data, classes, model, &settings.ranks)?;
        let positives =
            classes.as_ref().filter(|_| model.loss != Loss::Multinomial).map(Classes::positives);
        let signs = positives.map(|positives| signs(data.target, positives[0]));
        let solver =
            Solver::with_target(data, signs.as_deref().unwrap_or(data.target), model, settings)?;
        let rules = classes.as_ref().map_or(data.targets, |all| all.rules_under(model.loss));
        if positives.is_none() && rules != solver.outputs() {
            return Err(Error::Target("one of the given classes has no row with weight".into()));
        }
        settings.ranks.vouch(Ok(Self {
            solver,
            target: data.target,
            spelling: model.strength,
            last: Predictor {
                loss: model.loss,
                width: data.matrix.cols(),
                rules: vec![Rule::default(); rules],
                baselines: Vec::new(),
                classes,
            },
            born,
            time_limit: settings.time_limit,
            has_offset: settings.ranks.any(data.offset.is_some()),
            interruption: None,
            checkpoints: None,
            stage: Stage::default(),
        }))
    }

    /// Has the fits start from what `store` holds, and keep it up to date. They are numbered in the
    /// order in which this trainer makes them. Default: none.
    #[must_use]
    pub fn checkpoints(self, store: Option<Arc<dyn Checkpoints>>) -> Self {
        Self { checkpoints: store, ..self }
    }

    /// Makes the next solves start from `rules`, such as a [`Predictor`]'s.
    ///
    /// # Errors
    /// If their number is wrong, and as [`Solver::warm_start`].
    pub fn warm_start(&mut self, rules: &[Rule]) -> Result<()> {
        let ranks = self.solver.settings.ranks.clone();
        ranks.agree(check_length("the starting rules", self.last.rules.len(), rules.len()))?;
        for rule in rules {
            let is_inside = rule.coefficients.iter().all(|&(j, _)| j < self.last.width);
            let wanted = "below the data's width";
            ranks.agree(require(is_inside, "each starting feature", wanted, "beyond it"))?;
        }
        for own in rules.chunks(self.solver.outputs()) {
            start(&mut self.solver, own, self.last.width)?;
        }
        self.last.rules = rules.to_vec();
        Ok(())
    }

    /// [`Self::warm_start`] from whole rules, as [`Trained::gather`] leaves them. Of several
    /// processes, each takes its part of the first one's `rules`.
    ///
    /// # Errors
    /// As [`Self::warm_start`].
    pub fn resume(&mut self, rules: &[Rule]) -> Result<()> {
        let (shape, ranks) = ((self.solver.shape.0, self.last.width), &self.solver.settings.ranks);
        ranks.agree(Ok(()))?;
        self.warm_start(&ranks.vouch(parts::scatter(rules, shape, ranks))?)
    }

    /// The strengths that `grid` stands for. A ratio becomes its λ.
    ///
    /// # Errors
    /// If there are none, and as [`Solver::grid`] and [`Solver::set_strength`].
    pub fn strengths(&mut self, grid: &Grid) -> Result<Vec<Strength>> {
        // No status could tell of strengths that a limit had spoilt.
        let limit = self.time_limit.take();
        let strengths = self.find_strengths(grid, &mut |_| ControlFlow::Continue(()));
        self.time_limit = limit;
        self.solver.settings.ranks.vouch(strengths)
    }

    /// [`Self::strengths`], of the classes that there was time for if `observer` or the clock stops it.
    pub(super) fn find_strengths(
        &mut self,
        grid: &Grid,
        observer: &mut dyn FnMut(&Advance) -> ControlFlow<()>,
    ) -> Result<Vec<Strength>> {
        self.solver.settings.ranks.require_same(&[("the grid", grid)])?;
        let given = match *grid {
            Grid::Given(ref given) => given,
            Grid::Automatic { count, last_ratio } => {
                return self.highest_grid(self.spelling, (count, last_ratio), observer);
            }
        };
        require(!given.is_empty(), "the path's length", "at least 1", 0)?;
        given.iter().try_for_each(|&strength| self.solver.set_strength(strength))?;
        let zeroing = match given.iter().find(|given| matches!(given, Strength::Ratio(_))) {
            Some(&ratio) => self.highest_grid(ratio, (1, 1.0), observer)?[0].value(),
            None => 0.0,
        };
        let resolve = |&strength| match strength {
            Strength::Ratio(ratio) => Strength::Lambda(ratio * zeroing),
            _ => strength,
        };
        Ok(given.iter().map(resolve).collect())
    }

    /// Fits at one strength. `observer` is called as in [`Solver::solve_observed`]; once it has
    /// cancelled, the remaining classes stop where they start.
    ///
    /// # Errors
    /// As [`Self::strengths`] and [`Solver::solve`].
    pub fn train(
        &mut self,
        strength: Strength,
        mut observer: impl FnMut(&Advance) -> ControlFlow<()>,
    ) -> Result<Trained> {
        let strengths = self.find_strengths(&Grid::Given(vec![strength]), &mut observer)?;
        self.solve_at(&strengths, 0, &mut observer)
    }

    /// Fits at each strength in turn, up to the one at which the observer cancels or time runs out.
    /// Only the last keeps its dual variables.
    ///
    /// # Errors
    /// As [`Self::train`].
    pub fn path(
        &mut self,
        grid: &Grid,
        mut observer: impl FnMut(&Advance) -> ControlFlow<()>,
    ) -> Result<Vec<Trained>> {
        let (strengths, mut path) =
            (self.find_strengths(grid, &mut observer)?, Vec::<Trained>::new());
        let keep = |trained| {
            path.last_mut().into_iter().for_each(Trained::drop_dual);
            path.push(trained);
            Ok(())
        };
        self.follow(&strengths, |_, advance| observer(advance), keep)?;
        Ok(path)
    }

    /// Starts from the next stage's checkpoint, if it has one.
    fn next_stage(&mut self) -> Result<Option<Keeper>> {
        let (stage, settings) = (self.stage, &self.solver.settings);
        self.stage.place += 1;
        settings.ranks.require_same(&[("the use of checkpoints", &self.checkpoints.is_some())])?;
        let Some(store) = &self.checkpoints else { return Ok(None) };
        let keeper = Keeper::new(store.clone(), stage, settings);
        keeper.load()?.map_or(Ok(()), |rules| self.resume(&rules))?;
        Ok(Some(keeper))
    }

    /// The solves at each strength.
    fn solves(&self) -> usize {
        self.last.rules.len() / self.solver.outputs()
    }

    /// Gives the solver one class's target and last solution. With a single solve it has them.
    fn turn_to(&mut self, rule: usize) -> Result<()> {
        let Some(classes) = self.last.classes.as_ref().filter(|_| self.solves() > 1) else {
            return Ok(());
        };
        self.solver.set_target(&signs(self.target, classes.values[rule]))?;
        start(&mut self.solver, &self.last.rules[rule..=rule], self.last.width)
    }

    /// The grid of the class that needs the greatest strength.
    fn highest_grid(
        &mut self,
        like: Strength,
        (count, ratio): (usize, f64),
        observer: &mut dyn FnMut(&Advance) -> ControlFlow<()>,
    ) -> Result<Vec<Strength>> {
        self.solver.set_strength(like)?;
        let (mut highest, started) = (Vec::<Strength>::new(), Instant::now());
        let (rules, ranks) = (self.solves(), self.solver.settings.ranks.clone());
        // This is usually over before an observer would expect its first call.
        let mut poll = || match started.elapsed() > unbegun::GRACE {
            true => observer(&Advance { finished: 0, total: count * rules, current: None }),
            false => ControlFlow::Continue(()),
        };
        for rule in 0..rules {
            self.turn_to(rule)?;
            self.hand_over_time();
            let grid;
            (grid, self.interruption) =
                ranks.vouch(self.solver.find_grid(count, ratio, &mut |_| poll()))?;
            if highest.first().is_none_or(|first| grid[0].value() > first.value()) {
                highest = grid;
            }
            let is_late =
                self.time_limit.is_some_and(|all| self.born.elapsed() > all + unbegun::GRACE);
            match ranks.total([poll().is_break(), is_late].map(f64::from)) {
                _ if self.interruption.is_some() => break,
                [0.0, 0.0] => continue,
                [0.0, _] => self.interruption = Some(Status::TimeLimit),
                _ => self.interruption = Some(Status::Cancelled),
            }
            break;
        }
        Ok(highest)
    }

    /// Gives the solver the time that is left. It adds its preparation to its first solve's time.
    fn hand_over_time(&mut self) {
        let spent = self.born.elapsed().saturating_sub(self.solver.uncounted);
        self.solver.settings.time_limit = self.time_limit.map(|all| all.saturating_sub(spent));
    }

    /// Adds a report for each class that has none, without reading the matrix.
    fn skip_remaining(&mut self, reports: &mut Vec<Report>, status: Status) {
        let Predictor { classes: Some(classes), rules, .. } = &mut self.last else { return };
        let mut weights = vec![0.0; rules.len()];
        for (row, &value) in self.target.iter().enumerate() {
            let weight = self.solver.weights.as_ref().map_or(1.0, |weights| weights[row]);
            classes.position(value).into_iter().for_each(|class| weights[class] += weight);
        }
        self.solver.settings.ranks.along(Split::Rows).sum(&mut weights);
        let mut sizes = Vec::from_iter(rules.iter().map(|rule| rule.coefficients.len() as f64));
        self.solver.settings.ranks.sum(&mut sizes);
        for ((rule, own), size) in rules.iter_mut().zip(weights).zip(sizes).skip(reports.len()) {
            let (is_zero, model) = (size == 0.0 && !self.has_offset, &self.solver.model);
            let weights = [own, self.solver.total_weight];
            reports.push(unbegun::report(rule, is_zero, model, weights, &reports[0], status));
        }
    }
}

impl Pathwise for Trainer<'_> {
    type Fit = Trained;
    type View = Advance;

    fn solve_at(
        &mut self,
        strengths: &[Strength],
        place: usize,
        observer: &mut dyn FnMut(&Advance) -> ControlFlow<()>,
    ) -> Result<Trained> {
        let (strength, count) = (strengths[place], strengths.len());
        self.solver.set_strength(strength)?;
        let mut keeper = self.next_stage()?;
        let (rules, mut reports) = (self.solves(), Vec::new());
        let interruption = self.interruption.take();
        let mut stop = interruption.map(|status| (status, Instant::now()));
        for rule in 0..rules {
            if let Some((status, since)) = stop.filter(|_| rule > 0)
                && self.solver.settings.ranks.any(since.elapsed() > unbegun::GRACE)
            {
                self.skip_remaining(&mut reports, status);
                break;
            }
            self.turn_to(rule)?;
            self.hand_over_time();
            let (finished, total) = (place * rules + rule, count * rules);
            let mut observer = |&progress: &Progress| match stop {
                Some((Status::Cancelled, _)) => ControlFlow::Break(()),
                _ => observer(&Advance { finished, total, current: Some(progress) }),
            };
            let mut offer = keeper.as_mut().map(|keeper| {
                |read: &mut dyn FnMut() -> Fit| {
                    if keeper.is_due() {
                        let (mut predictor, mut reports) = (self.last.clone(), reports.clone());
                        record(read(), &mut predictor, &mut reports);
                        keeper.save(Trained { predictor, strength, reports });
                    }
                }
            });
            let offer = offer.as_mut().map(|offer| offer as Offer<'_>);
            self.solver.later_solves = count - place - 1;
            let mut fit = self.solver.run(None, &mut observer, offer)?;
            fit.report.status = interruption.unwrap_or(fit.report.status);
            if let status @ (Status::Cancelled | Status::TimeLimit) = fit.report.status {
                stop = Some((status, stop.map_or_else(Instant::now, |(_, since)| since)));
            }
            record(fit, &mut self.last, &mut reports);
        }
        let trained = Trained { predictor: self.last.clone(), strength, reports };
        keeper.iter_mut().for_each(|keeper| keeper.save(trained.clone()));
        self.solver.settings.ranks.vouch(Ok(trained))
    }

    fn ends_path(trained: &Trained) -> bool {
        trained.is_cut_short()
    }
}

/// A classifier's classes: those given, once checked against the data, or else the data's own.
pub(super) fn classes_for(
    data: Data<'_>,
    given: Option<&Classes>,
    model: &Model,
    ranks: &Ranks,
) -> Result<Option<Classes>> {
    ranks.agree(data.validate_part(ranks).and(data.check_parts_for(model.loss)))?;
    let choices = (model.loss, ranks.split());
    ranks.require_same(&[("the loss and the split", &choices), ("the classes", &given)])?;
    let classes = match (model.loss.is_classification(), given) {
        (false, None) => return Ok(None),
        (false, Some(_)) => return Err(Error::Unsupported("classes in a regression".into())),
        (true, None) => return ranks.vouch(parts::classes(data, ranks)).map(Some),
        (true, Some(classes)) => classes,
    };
    let mut counted = data.target.iter().enumerate().filter(|&(row, _)| data.weight(row) > 0.0);
    ranks.agree(match counted.find(|&(_, &value)| classes.position(value).is_none()) {
        Some((_, value)) => Err(Error::Target(format!("{value} is none of the given classes"))),
        None => Ok(Some(classes.clone())),
    })
}

/// Takes the fit of the first solve that has no report yet.
fn record(fit: Fit, predictor: &mut Predictor, reports: &mut Vec<Report>) {
    let rules = &mut predictor.rules[reports.len()..];
    for (rule, (coefficients, intercept)) in rules.iter_mut().zip(fit.outputs()) {
        *rule = Rule::new(coefficients, intercept);
    }
    (rules[0].dual, predictor.baselines) = (fit.dual, fit.baselines);
    reports.push(fit.report);
}

fn signs(target: &[f64], positive: f64) -> Vec<f64> {
    target.iter().map(|&value| if value == positive { 1.0 } else { -1.0 }).collect()
}

/// `rules` has one for each of the solver's scores.
fn start(solver: &mut Solver<'_>, rules: &[Rule], width: usize) -> Result<()> {
    let mut coefficients = rules[0].dense(width)?;
    for rule in &rules[1..] {
        coefficients.extend(rule.dense(width)?);
    }
    let intercepts = Vec::from_iter(rules.iter().map(|rule| rule.intercept));
    solver.start_from(&coefficients, &intercepts, rules[0].dual.as_deref())
}
