//! A split of the coordinates into disjoint parts: a penalty's groups, or a method's blocks.

use crate::error::{Result, require};

/// Disjoint, non-empty sets that together hold the coordinates `0..n`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    members: Vec<usize>,
    starts: Vec<usize>,
}

impl Partition {
    /// Coordinates with equal labels form a part. Parts are numbered in the order of their labels.
    pub fn from_labels<L: Ord>(labels: impl IntoIterator<Item = L>) -> Self {
        let labels = Vec::from_iter(labels);
        let mut members = Vec::from_iter(0..labels.len());
        members.sort_by_key(|&coordinate| &labels[coordinate]);
        let is_start = |&k: &usize| k == 0 || labels[members[k - 1]] != labels[members[k]];
        let starts = (0..members.len()).filter(is_start).chain([members.len()]).collect();
        Self { members, starts }
    }

    /// The given parts, in the given order.
    ///
    /// # Errors
    /// If a part is empty, or the parts do not hold each of `0..n` exactly once.
    pub fn from_parts(parts: impl IntoIterator<Item = Vec<usize>>) -> Result<Self> {
        let partition = Self::flatten(parts);
        let sizes = partition.starts.windows(2).map(|ends| ends[1] - ends[0]);
        require(sizes.min() != Some(0), "a part's size", "at least 1", 0)?;
        let mut seen = vec![false; partition.dimension()];
        for &member in &partition.members {
            let is_new = seen.get_mut(member).is_some_and(|seen| !std::mem::replace(seen, true));
            require(is_new, "a part's member", "unique and below the number of members", member)?;
        }
        Ok(partition)
    }

    fn flatten(parts: impl IntoIterator<Item = Vec<usize>>) -> Self {
        let mut partition = Self { members: Vec::new(), starts: vec![0] };
        for part in parts {
            partition.members.extend(part);
            partition.starts.push(partition.members.len());
        }
        partition
    }

    /// The number of parts.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of coordinates.
    pub fn dimension(&self) -> usize {
        self.members.len()
    }

    /// The coordinates of one part; none if there is no such part.
    pub fn part(&self, index: usize) -> &[usize] {
        match self.starts.get(index..).unwrap_or_default() {
            [start, end, ..] => &self.members[*start..*end],
            _ => &[],
        }
    }
}

/// The groups of a penalty, without a table where each coordinate is its own.
#[derive(Clone, Copy)]
pub(crate) struct Groups<'a> {
    pub partition: Option<&'a Partition>,
    pub dimension: usize,
}

impl<'a> Groups<'a> {
    pub fn count(self) -> usize {
        self.partition.map_or(self.dimension, Partition::count)
    }

    pub fn members<'b>(self, group: &'b usize) -> &'b [usize]
    where
        'a: 'b,
    {
        self.partition.map_or(std::slice::from_ref(group), |partition| partition.part(*group))
    }
}
