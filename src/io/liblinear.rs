//! Export to LIBLINEAR's model format.

use std::io::{self, Write};

use super::model_file::{ModelFile, Offset};
use super::write::Exact;
use crate::{Classes, Error, Loss, Predictor, Regularizer};

/// A model that LIBLINEAR can predict with. Its features count from 1, in the model's order.
#[derive(Clone, Debug)]
pub struct Liblinear<'a> {
    predictor: &'a Predictor,
    /// It tells LIBLINEAR only whether there are classes and probabilities.
    solver_type: &'static str,
    labels: Option<Vec<i32>>,
}

impl<'a> Liblinear<'a> {
    /// Checks that the format can hold the model.
    ///
    /// # Errors
    /// For a log link, the Cox and multinomial losses, several targets, an offset, and labels that
    /// are not 32-bit whole numbers.
    pub fn new(file: &'a ModelFile) -> Result<Self, Error> {
        let refuse = |what: &str| Error::Unsupported(format!("{what} in LIBLINEAR's format"));
        let (predictor, is_l1) = (&file.predictor, file.model.regularizer == Regularizer::L1);
        let solver_type = match predictor.loss {
            _ if file.offset != Offset::None => return Err(refuse("an offset")),
            _ if predictor.width >= i32::MAX as usize => return Err(refuse("so many features")),
            Loss::Poisson => return Err(refuse("the Poisson loss")),
            Loss::Gamma | Loss::Tweedie { .. } => return Err(refuse("a log link")),
            Loss::Cox { .. } => return Err(refuse("the Cox loss")),
            Loss::Multinomial => return Err(refuse("the multinomial loss")),
            Loss::Squared if predictor.rules.len() > 1 => return Err(refuse("several targets")),
            Loss::Quantile { .. } | Loss::EpsilonInsensitive { .. } => "L2R_L1LOSS_SVR_DUAL",
            Loss::SquaredEpsilonInsensitive { .. } => "L2R_L2LOSS_SVR",
            Loss::Logistic if is_l1 => "L1R_LR",
            Loss::Logistic => "L2R_LR",
            Loss::Hinge => "L2R_L1LOSS_SVC_DUAL",
            Loss::SquaredHinge | Loss::SmoothedHinge { .. } if is_l1 => "L1R_L2LOSS_SVC",
            Loss::SquaredHinge | Loss::SmoothedHinge { .. } => "L2R_L2LOSS_SVC_DUAL",
            Loss::Squared | Loss::Huber { .. } | Loss::Cauchy { .. } => "L2R_L2LOSS_SVR",
        };
        let labels = |classes: &Classes| {
            let whole = |class| {
                let name = classes.name(class);
                name.parse().map_err(|_| refuse(&format!("the label {name:?}, no 32-bit integer,")))
            };
            let mut labels = (0..classes.count()).map(whole).collect::<Result<Vec<i32>, _>>()?;
            // Of two classes, LIBLINEAR gives a positive score to the first.
            if labels.len() == 2 {
                labels.reverse();
            }
            Ok(labels)
        };
        Ok(Self { predictor, solver_type, labels: predictor.classes().map(labels).transpose()? })
    }

    /// Writes the model.
    pub fn write(&self, mut writer: impl Write) -> io::Result<()> {
        let Predictor { width, rules, .. } = self.predictor;
        writeln!(writer, "solver_type {}", self.solver_type)?;
        writeln!(writer, "nr_class {}", self.labels.as_ref().map_or(2, Vec::len))?;
        if let Some(labels) = &self.labels {
            let labels: Vec<String> = labels.iter().map(i32::to_string).collect();
            writeln!(writer, "label {}", labels.join(" "))?;
        }
        writeln!(writer, "nr_feature {width}\nbias 1\nw")?;
        let mut rules: Vec<_> = rules
            .iter()
            .map(|rule| (rule.coefficients.iter().peekable(), rule.intercept))
            .collect();
        // The intercept is the weight of one more feature, whose value is the bias.
        for feature in 0..=*width {
            for (entries, intercept) in &mut rules {
                let weight = match entries.next_if(|entry| entry.0 == feature) {
                    Some(entry) => entry.1,
                    None if feature == *width => *intercept,
                    None => 0.0,
                };
                write!(writer, "{} ", Exact(weight))?;
            }
            writeln!(writer)?;
        }
        Ok(())
    }
}
