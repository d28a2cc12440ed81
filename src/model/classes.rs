//! The classes of a target: their labels, and their weights.

use super::Data;
use super::Loss;
use crate::error::{Error, Result, check_length, require_non_negative};
use crate::kernel::fallible;

/// Two or more classes, in the order of the numbers that stand for them in a target.
#[derive(Clone, Debug, PartialEq)]
pub struct Classes {
    /// Strictly increasing.
    pub(crate) values: Vec<f64>,
    pub(crate) names: Option<Vec<String>>,
}

impl Classes {
    /// The distinct values of `target`, in the rows whose weight is not zero.
    ///
    /// # Errors
    /// If there is a single class, or more than two that are not all whole numbers.
    pub fn of(target: &[f64], weights: Option<&[f64]>) -> Result<Self> {
        Self::collect(target, weights, None)
    }

    /// [`Self::of`] for text labels, where each value of `target` is a position in `names`.
    ///
    /// # Errors
    /// If there is a single class, or a value that is no such position.
    pub fn named(target: &[f64], weights: Option<&[f64]>, names: &[String]) -> Result<Self> {
        Self::collect(target, weights, Some(names))
    }

    fn collect(target: &[f64], weights: Option<&[f64]>, names: Option<&[String]>) -> Result<Self> {
        super::data::check_rows(target.len(), target, weights)?;
        let counted = (0..target.len()).filter(|&row| weights.is_none_or(|w| w[row] > 0.0));
        // Adding zero turns −0 into 0.
        let mut values = fallible::with_room("the classes", target.len())?;
        values.extend(counted.map(|row| target[row] + 0.0));
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        values.shrink_to_fit();
        let name = |names: &[String], value: f64| {
            let name = names.get(value as usize).filter(|_| value >= 0.0 && value.fract() == 0.0);
            let name = name.ok_or_else(|| Error::Target(format!("class {value} has no name")))?;
            fallible::require_memory("the classes", name.len() + 2 * size_of::<String>())?;
            Ok(name.clone())
        };
        let all_named = |names| {
            let mut all = fallible::with_room("the classes", values.len())?;
            values.iter().try_for_each(|&value| name(names, value).map(|name| all.push(name)))?;
            Ok(all)
        };
        let classes = Self { names: names.map(all_named).transpose()?, values };
        let fraction = classes.values.iter().find(|value| value.fract() != 0.0);
        Err(Error::Target(match (classes.count(), fraction) {
            (0, _) => "no row has a weight above zero".into(),
            (1, _) => {
                let name = classes.name(0);
                format!(
                    "it has a single class, {}, and a classifier needs two",
                    name.escape_debug()
                )
            }
            (count @ 3.., Some(fraction)) => format!(
                "its {count} distinct values, such as {fraction}, are not classes; \
                 choose a loss for regression"
            ),
            _ => return Ok(classes),
        }))
    }

    /// The number of classes.
    pub fn count(&self) -> usize {
        self.values.len()
    }

    /// The number that stands for each class in a target.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Each class's text, if the labels are text.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// A class's label as text; empty if there is no such class.
    pub fn name(&self, class: usize) -> String {
        let name = match &self.names {
            Some(names) => names.get(class).cloned(),
            None => self.values.get(class).map(f64::to_string),
        };
        name.unwrap_or_default()
    }

    /// The class that a target's value stands for.
    pub fn position(&self, value: f64) -> Option<usize> {
        self.values.binary_search_by(|known| known.total_cmp(&(value + 0.0))).ok()
    }

    /// The class with this label. Numbers match by value, so `+1` finds `1`.
    pub fn find(&self, label: &str) -> Option<usize> {
        match &self.names {
            Some(names) => names.iter().position(|name| name == label),
            None => self.position(label.parse().ok()?),
        }
    }

    /// The class weights that give all classes the same total weight, and leave its sum as it is.
    ///
    /// # Errors
    /// If the data is not valid, or a class is absent from it.
    pub fn balanced(&self, data: Data<'_>) -> Result<Vec<f64>> {
        data.validate()?;
        let mut totals = fallible::filled("the class weights", 0.0, self.count())?;
        for (row, &value) in data.target.iter().enumerate() {
            if let Some(class) = self.position(value) {
                totals[class] += data.weight(row);
            }
        }
        if let Some(class) = totals.iter().position(|&total| total == 0.0) {
            return Err(Error::Target(format!("class {:?} has no weight", self.name(class))));
        }
        let share = totals.iter().sum::<f64>() / self.count() as f64;
        Ok(totals.into_iter().map(|total| share / total).collect())
    }

    /// Sample weights for [`Data::weights`]: each row's own weight times that of its class.
    ///
    /// # Errors
    /// If the data is not valid, or there is not one finite weight of 0 or more for each class.
    pub fn weigh(&self, data: Data<'_>, class_weights: &[f64]) -> Result<Vec<f64>> {
        data.validate()?;
        check_length("the class weights", self.count(), class_weights.len())?;
        class_weights.iter().try_for_each(|&w| require_non_negative("each class weight", w))?;
        let factor = |value| self.position(value).map_or(0.0, |class| class_weights[class]);
        let weights = data.target.iter().enumerate().map(|(row, &y)| data.weight(row) * factor(y));
        fallible::collect("the sample weights", weights)
    }

    /// The rules of a classifier with this loss.
    pub(crate) fn rules_under(&self, loss: Loss) -> usize {
        if loss == Loss::Multinomial { self.count() } else { self.positives().len() }
    }

    /// The classes that get a rule of their own: the second of two, and otherwise all.
    pub(crate) fn positives(&self) -> &[f64] {
        if self.count() == 2 { &self.values[1..] } else { &self.values }
    }
}
