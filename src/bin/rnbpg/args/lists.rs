//! Flags that take a value for each feature, block or class: on the command line, or in a file.

use std::collections::BTreeSet;
use std::path::Path;

use rnbpg::io::{Column, ReadOptions, Schema};

use crate::coefficients::Names;
use crate::failure::{Failure, Outcome};

/// The text of one such flag.
pub struct List<'a> {
    pub flag: &'static str,
    pub text: &'a str,
    pub reading: &'a ReadOptions,
}

impl List<'_> {
    pub fn refuse(&self, cause: impl std::fmt::Display) -> Failure {
        Failure::Input(format!("{}: {cause}", self.flag))
    }

    fn inline_numbers(&self) -> Option<Vec<f64>> {
        self.text.split(',').map(|item| item.trim().parse().ok()).collect()
    }

    fn is_file(&self) -> bool {
        Path::new(self.text).exists() || !self.text.contains([',', '='])
    }

    /// Numbers between commas, or a file of them.
    pub fn numbers(&self) -> Outcome<Vec<f64>> {
        match self.inline_numbers() {
            Some(numbers) => Ok(numbers),
            None if self.is_file() => {
                let column = self.reading.clone().allow_infinite(true).read_vector(self.text);
                numbers_in(Path::new(self.text), &column.map_err(|error| self.refuse(error))?)
            }
            None => Err(self.refuse(format!("{:?} is no list of numbers, and no file", self.text))),
        }
    }

    /// `name=number` between commas.
    pub fn pairs(&self) -> Outcome<Vec<(&str, f64)>> {
        let pairs = self.text.split(',').map(|item| {
            let (name, value) = item.rsplit_once('=').unwrap_or_default();
            let wrong = |_| self.refuse(format!("expected NAME=NUMBER, not {item:?}"));
            Ok((name.trim(), value.trim().parse().map_err(wrong)?))
        });
        pairs.collect()
    }

    /// A number for each feature: one for all, a full list, or pairs that leave `others` elsewhere.
    pub fn per_feature(&self, schema: &Schema, others: f64) -> Outcome<Vec<f64>> {
        let width = schema.width();
        if let Some(&[all]) = self.inline_numbers().as_deref() {
            return Ok(vec![all; width]);
        } else if self.is_file() || !self.text.contains('=') {
            return self.of_width(self.numbers()?, width);
        }
        let (names, mut values) = (Names::of(schema), vec![others; width]);
        for (name, value) in self.pairs()? {
            let features = names.find(name);
            if features.is_empty() {
                return Err(self.refuse(format!("there is no feature {name:?}")));
            }
            features.into_iter().for_each(|feature| values[feature] = value);
        }
        Ok(values)
    }

    /// Labels, as numbers that are equal where the labels are. Whole numbers stay as they are.
    pub fn labels(&self, expected: Option<usize>) -> Outcome<Vec<usize>> {
        let read =
            |options: &ReadOptions| options.read_vector(self.text).map_err(|e| self.refuse(e));
        let mut column = match self.inline_numbers() {
            Some(numbers) => Column::Numbers(numbers),
            None if self.is_file() => read(self.reading)?,
            None => return Ok(ranks(&Vec::from_iter(self.text.split(',').map(str::trim)))),
        };
        // In a list of words, only the count can tell a header from a label.
        if let (None, Some(count)) = (column.numbers(), expected)
            && column.len().abs_diff(count) == 1
        {
            column = read(&self.reading.clone().header(column.len() > count))?;
        }
        if let Column::Labels { codes, .. } = &column {
            return Ok(codes.iter().map(|&code| code as usize).collect());
        }
        let whole = |&label: &f64| match label as usize {
            whole if whole as f64 == label => Ok(whole),
            _ => Err(self.refuse(format!("{label} is neither a word nor a whole number from 0"))),
        };
        column.numbers().unwrap_or_default().iter().map(whole).collect()
    }

    pub fn of_width<T>(&self, values: Vec<T>, width: usize) -> Outcome<Vec<T>> {
        match values.len() {
            count if count == width => Ok(values),
            count => Err(self.refuse(format!("{count} values, but the data has {width} features"))),
        }
    }
}

/// Each word's place among the distinct words.
pub fn ranks(words: &[&str]) -> Vec<usize> {
    let distinct = Vec::from_iter(BTreeSet::from_iter(words));
    words.iter().map(|word| distinct.partition_point(|&other| other < word)).collect()
}

pub fn numbers_in(file: &Path, column: &Column) -> Outcome<Vec<f64>> {
    let text = || Failure::Input(format!("{}: expected numbers, found text", file.display()));
    column.numbers().map(<[f64]>::to_vec).ok_or_else(text)
}
