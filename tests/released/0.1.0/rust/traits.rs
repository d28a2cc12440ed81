//! The traits of the public types, on which a program leans as much as on their names. The compiler
//! makes these checks.

use std::error::Error as StdError;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use rnbpg::io::{
    Column, CsvWriter, Dataset, DecimalMark, Features, Format, IndexBase, Liblinear, ModelFile,
    Offset, ReadError, ReadErrorKind, ReadOptions, Schema,
};
use rnbpg::{
    Advance, Classes, Criterion, CrossValidation, Data, Error, FirstCurvature, Fit, Grid, Index,
    Instance, Loss, Matrix, Measure, Method, Minimum, Mismatch, Model, Partition, Predictions,
    Predictor, Profile, ProfileError, Progress, Regularizer, Report, Rule, Sampling, Scalar,
    Settings, Solver, Split, Stage, Status, Strength, Sweep, Trained, Trainer, Trial, Tuning,
    Validation, plot, study,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

macro_rules! have {
    ([$($bounds:tt)+] $($type:ty),+) => {
        const _: () = {
            const fn has<T: $($bounds)+>() {}
            $(has::<$type>();)+
        };
    };
}

have!([Copy + Eq + Debug + Send + Sync]
    Criterion, FirstCurvature, Measure, Method, Split, Stage, Status,
    DecimalMark, Format, IndexBase, ReadErrorKind);
have!([Copy + PartialEq + Debug + Send + Sync] Advance, Loss, Progress, Strength, Trial);
have!([Copy + Debug + Send + Sync] Data, Matrix, Features);
have!([Clone + Eq + Debug + Send + Sync] Mismatch, Partition, Offset);
have!([Clone + PartialEq + Debug + Send + Sync]
    Classes, Error, Fit, Grid, Model, Predictor, Profile, Regularizer, Report, Rule, Sampling,
    Trained, Tuning, Validation, Column, ModelFile, Schema);
have!([Clone + Debug + Send + Sync]
    CrossValidation, Instance, Minimum, Predictions, Settings, Sweep, Liblinear, ReadError,
    ReadOptions, plot::Axis, plot::Chart, plot::Series, study::Options);
have!([Debug + Send + Sync] Dataset, CsvWriter<Vec<u8>>);
have!([Send] Solver, Trainer, study::Journal, study::Study, rnbpg::bench::Products);
have!([Default]
    FirstCurvature, Method, Rule, Sampling, Settings, Split, Stage, Sweep, ReadOptions, Schema);
have!([StdError + Send + Sync + 'static] Error, Mismatch, ProfileError, ReadError);
have!([Serialize + DeserializeOwned]
    Criterion, FirstCurvature, Loss, Method, Regularizer, Status, Strength, IndexBase, Offset,
    Schema);
have!([FromStr] DecimalMark, Format, IndexBase);
have!([Display] Status);
have!([Hash] Stage);
have!([Scalar] f32, f64);
have!([Index] i32, u32, i64, u64, isize, usize);
