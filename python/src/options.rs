//! The keyword arguments of `rnbpg.solve`, as a model and settings. The engine checks their ranges.

use std::time::Duration;

use numpy::PyReadonlyArray1;
use pyo3::conversion::FromPyObjectOwned;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rnbpg::{
    Backend, FirstCurvature, Loss, Measure, Method, Model, Partition, Regularizer, Sampling,
    Settings, Strength, Ties,
};

use crate::arrays::Vector;

/// The options that belong to a call, and neither to the model nor to the settings.
pub const BAR: &str = "bar";
const MEASURE: &str = "measure";

/// An option that is absent or `None` keeps its default, and one that nothing reads is refused.
pub fn read(options: &Bound<'_, PyDict>) -> PyResult<(Model, Settings)> {
    let unread = Unread(options.copy()?);
    let read = (unread.model()?, unread.settings()?);
    let is_of_call = |name: &Bound<'_, PyAny>| matches!(name.extract(), Ok(BAR | MEASURE));
    match unread.0.iter().find(|(name, value)| !value.is_none() && !is_of_call(name)) {
        Some((name, _)) => refuse(format!("{name} does not apply to this loss and penalty")),
        None => Ok(read),
    }
}

/// What held-out rows are judged by, if it is given.
pub fn measure(options: &Bound<'_, PyDict>) -> PyResult<Option<Measure>> {
    Unread(options.copy()?).choice(MEASURE, &MEASURES)
}

fn refuse<T>(cause: String) -> PyResult<T> {
    Err(PyValueError::new_err(cause))
}

struct Unread<'py>(Bound<'py, PyDict>);

/// Makes a value that may have parameters of its own.
type Maker<T> = fn(&Unread<'_>) -> PyResult<T>;

const LOSSES: [(&str, Maker<Loss>); 15] = [
    ("squared", |_| Ok(Loss::Squared)),
    ("logistic", |_| Ok(Loss::Logistic)),
    ("huber", |o| Ok(Loss::Huber { delta: o.number_or("delta", 1.35)? })),
    ("poisson", |_| Ok(Loss::Poisson)),
    ("hinge", |_| Ok(Loss::Hinge)),
    ("smoothed_hinge", |o| Ok(Loss::SmoothedHinge { smoothing: o.number_or("smoothing", 1.0)? })),
    ("squared_hinge", |_| Ok(Loss::SquaredHinge)),
    ("cauchy", |o| Ok(Loss::Cauchy { scale: o.number_or("delta", 1.0)? })),
    ("multinomial", |_| Ok(Loss::Multinomial)),
    ("cox", |o| Ok(Loss::Cox { ties: o.choice("ties", &TIES)?.unwrap_or_default() })),
    ("gamma", |_| Ok(Loss::Gamma)),
    ("tweedie", |o| Ok(Loss::Tweedie { power: o.number_or("power", 1.5)? })),
    ("quantile", |o| Ok(Loss::Quantile { quantile: o.number_or("quantile", 0.5)? })),
    ("epsilon_insensitive", |o| {
        Ok(Loss::EpsilonInsensitive { epsilon: o.number_or("epsilon", 0.0)? })
    }),
    ("squared_epsilon_insensitive", |o| {
        Ok(Loss::SquaredEpsilonInsensitive { epsilon: o.number_or("epsilon", 0.0)? })
    }),
];

const PENALTIES: [(&str, Maker<Regularizer>); 9] = [
    ("l1", |_| Ok(Regularizer::L1)),
    ("l2", |_| Ok(Regularizer::L2)),
    ("elastic_net", |o| Ok(Regularizer::ElasticNet { l1_ratio: o.l1_ratio()? })),
    ("group", |o| Ok(Regularizer::Group { groups: o.groups()? })),
    ("sparse_group", |o| {
        Ok(Regularizer::SparseGroup { groups: o.groups()?, l1_ratio: o.l1_ratio()? })
    }),
    ("group_elastic_net", |o| {
        Ok(Regularizer::GroupElasticNet { groups: o.groups()?, l1_ratio: o.l1_ratio()? })
    }),
    ("mcp", |o| Ok(Regularizer::Mcp { gamma: o.number_or("gamma", 3.0)? })),
    ("scad", |o| Ok(Regularizer::Scad { gamma: o.number_or("gamma", 3.7)? })),
    ("l0", |_| Ok(Regularizer::L0)),
];

const TIES: [(&str, Ties); 2] = [("efron", Ties::Efron), ("breslow", Ties::Breslow)];

const MEASURES: [(&str, Measure); 5] = [
    ("loss", Measure::Loss),
    ("squared_error", Measure::SquaredError),
    ("absolute_error", Measure::AbsoluteError),
    ("misclassification", Measure::Misclassification),
    ("concordance", Measure::Discordance),
];

const METHODS: [(&str, Method); 4] = [
    ("auto", Method::Auto),
    ("rnbpg", Method::Rnbpg),
    ("rbcd", Method::Rbcd),
    ("rbcd_ls", Method::RbcdLs),
];

const BACKENDS: [(&str, Backend); 4] = [
    ("auto", Backend::Auto),
    ("native", Backend::Native),
    ("faer", Backend::Faer),
    ("blas", Backend::Blas),
];
const SAMPLINGS: [(&str, Sampling); 3] = [
    ("uniform", Sampling::Uniform),
    ("lipschitz", Sampling::Lipschitz),
    ("permutation", Sampling::Permutation),
];

const FIRST_CURVATURES: [(&str, FirstCurvature); 4] = [
    ("along_step", FirstCurvature::AlongStep),
    ("previous_step", FirstCurvature::PreviousStep),
    ("lipschitz", FirstCurvature::Lipschitz),
    ("half_of_last", FirstCurvature::HalfOfLast),
];

/// Calls a builder's method if there is a value for it.
trait With: Sized {
    fn with<T>(self, set: impl FnOnce(Self, T) -> Self, value: Option<T>) -> Self {
        match value {
            Some(value) => set(self, value),
            None => self,
        }
    }
}
impl With for Model {}
impl With for Settings {}

impl<'py> Unread<'py> {
    fn model(&self) -> PyResult<Model> {
        let loss = self.choice("loss", &LOSSES)?.map_or(Ok(Loss::Squared), |make| make(self))?;
        let usual = if loss.is_hinge() { Regularizer::L2 } else { Regularizer::L1 };
        let penalty = self.choice("penalty", &PENALTIES)?.map_or(Ok(usual), |make| make(self))?;
        let bounds = self.vector("lower")?.zip(self.vector("upper")?);
        Ok(Model::new(loss, penalty)
            .with(Model::strength, self.strength()?)
            .with(Model::intercept, self.flag("fit_intercept")?)
            .with(Model::standardize, self.flag("standardize")?)
            .with(Model::positive, self.flag("positive")?)
            .with(Model::penalty_factors, self.vector("penalty_factors")?)
            .with(|model, (lower, upper)| model.bounds(lower, upper), bounds))
    }

    fn strength(&self) -> PyResult<Option<Strength>> {
        match (self.number("lam")?, self.number("alpha")?, self.number("lam_ratio")?) {
            (lambda, None, None) => Ok(lambda.map(Strength::Lambda)),
            (None, alpha, None) => Ok(alpha.map(Strength::Alpha)),
            (None, None, ratio) => Ok(ratio.map(Strength::Ratio)),
            _ => refuse("give only one of lam, alpha and lam_ratio".into()),
        }
    }

    fn settings(&self) -> PyResult<Settings> {
        let clip = self.take("curvature_clip", "a tuple of two numbers")?;
        Ok(Settings::default()
            .with(Settings::method, self.choice("method", &METHODS)?)
            .with(Settings::backend, self.choice("backend", &BACKENDS)?)
            .with(Settings::tolerance, self.number("tol")?)
            .with(Settings::max_epochs, self.count("max_iter")?)
            .with(Settings::time_limit, self.time_limit()?)
            .with(Settings::target_objective, self.number("target_objective")?)
            .with(Settings::block_size, self.count("block_size")?)
            .with(Settings::blocks, self.labels("blocks")?.map(Partition::from_labels))
            .with(Settings::sampling, self.choice("sampling", &SAMPLINGS)?)
            .with(Settings::sampling, self.vector("probabilities")?.map(Sampling::Probabilities))
            .with(Settings::threads, self.count("threads")?)
            .with(Settings::seed, self.count("random_state")?)
            .with(Settings::memory, self.count("memory")?)
            .with(Settings::growth, self.number("growth")?)
            .with(Settings::sufficient_decrease, self.number("sufficient_decrease")?)
            .with(|settings, (lowest, highest)| settings.curvature_clip(lowest, highest), clip)
            .with(Settings::first_curvature, self.choice("first_curvature", &FIRST_CURVATURES)?)
            .with(Settings::gram_limit, self.count("gram_limit")?)
            .with(Settings::trace_every, self.count("trace_every")?))
    }

    fn time_limit(&self) -> PyResult<Option<Duration>> {
        let duration = |seconds: f64| match seconds >= 0.0 {
            true => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
            false => refuse(format!("time_limit must be 0 or more, not {seconds}")),
        };
        self.number("time_limit")?.map(duration).transpose()
    }

    fn l1_ratio(&self) -> PyResult<f64> {
        self.number_or("l1_ratio", 0.5)
    }

    fn groups(&self) -> PyResult<Vec<usize>> {
        let missing = || refuse("this penalty needs groups: a label for each feature".into());
        self.labels("groups")?.map_or_else(missing, Ok)
    }

    /// Names may have hyphens for underscores, as on the command line.
    fn choice<T: Clone>(&self, name: &str, choices: &[(&str, T)]) -> PyResult<Option<T>> {
        let Some(given) = self.take::<String>(name, "a string")? else { return Ok(None) };
        match choices.iter().find(|(choice, _)| *choice == given.replace('-', "_")) {
            Some((_, value)) => Ok(Some(value.clone())),
            None => {
                let names: Vec<_> = choices.iter().map(|&(choice, _)| choice).collect();
                refuse(format!("{name} must be one of {names:?}, not {given:?}"))
            }
        }
    }

    fn flag(&self, name: &str) -> PyResult<Option<bool>> {
        self.take(name, "True or False")
    }

    fn number(&self, name: &str) -> PyResult<Option<f64>> {
        self.take(name, "a number")
    }

    fn number_or(&self, name: &str, default: f64) -> PyResult<f64> {
        Ok(self.number(name)?.unwrap_or(default))
    }

    fn count<T: TryFrom<i128>>(&self, name: &str) -> PyResult<Option<T>> {
        let narrow = |count: i128| {
            T::try_from(count)
                .or_else(|_| refuse(format!("{name} must be from 0 to 2**64 - 1, not {count}")))
        };
        self.take(name, "an integer")?.map(narrow).transpose()
    }

    fn vector(&self, name: &str) -> PyResult<Option<Vec<f64>>> {
        let vector: Option<Vector<'py>> = self.take(name, "a vector of floats")?;
        Ok(vector.map(|vector| vector.as_array().to_vec()))
    }

    fn labels(&self, name: &str) -> PyResult<Option<Vec<usize>>> {
        let labels: Option<PyReadonlyArray1<'py, usize>> = self.take(name, "a vector of labels")?;
        Ok(labels.map(|labels| labels.as_array().to_vec()))
    }

    fn take<T: FromPyObjectOwned<'py>>(&self, name: &str, kind: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)?.filter(|value| !value.is_none()) else {
            return Ok(None);
        };
        self.0.del_item(name)?;
        let wrong = |_| PyTypeError::new_err(format!("{name} must be {kind}, not {value:?}"));
        value.extract().map(Some).map_err(wrong)
    }
}
