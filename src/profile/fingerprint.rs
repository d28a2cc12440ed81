//! What a profile's timings depend on.

use std::fmt::{self, Display, Formatter};

use serde::{Deserialize, Serialize};

use crate::matrix::Matrix;
use crate::parallel::Cores;

/// No host name is kept, so a profile serves all like nodes of a cluster.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Machine {
    architecture: String,
    processor: String,
    cores: usize,
}

impl Machine {
    pub fn this() -> Self {
        Self {
            architecture: std::env::consts::ARCH.into(),
            processor: processor().unwrap_or_else(|| "unknown processor".into()),
            cores: Cores::here().usual().count,
        }
    }
}

#[cfg(target_arch = "x86_64")]
fn processor() -> Option<String> {
    Some(raw_cpuid::CpuId::new().get_processor_brand_string()?.as_str().trim().to_owned())
}

#[cfg(not(target_arch = "x86_64"))]
fn processor() -> Option<String> {
    let listing = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    let mut fields = listing.lines().filter_map(|line| line.split_once(':'));
    let (_, name) = fields.find(|(key, _)| ["model name", "CPU part"].contains(&key.trim()))?;
    Some(name.trim().to_owned())
}

impl Display for Machine {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let names = [&self.processor, &self.architecture].map(|name| name.escape_debug());
        let plural = if self.cores == 1 { "" } else { "s" };
        write!(f, "{} core{plural} of {} {}", self.cores, names[1], names[0])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Shape {
    rows: usize,
    cols: usize,
    entries: usize,
    sparse: bool,
    by_columns: bool,
    value_bytes: usize,
}

impl Shape {
    pub fn of(matrix: Matrix<'_>) -> Self {
        Self {
            rows: matrix.rows(),
            cols: matrix.cols(),
            entries: matrix.entries(),
            sparse: matrix.is_sparse(),
            by_columns: matrix.is_by_columns(),
            value_bytes: matrix.entry_bytes().0,
        }
    }

    /// Sparse matrices from one source never have quite the same number of entries.
    pub fn is_like(&self, other: &Self) -> bool {
        let is_as_full = self.entries.abs_diff(other.entries) <= self.entries.min(other.entries);
        is_as_full && *other == Self { entries: other.entries, ..*self }
    }
}

impl Display for Shape {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let order = if self.by_columns { "columns" } else { "rows" };
        let bits = self.value_bytes.saturating_mul(8);
        write!(f, "{} × {} f{bits} by {order}", self.rows, self.cols)?;
        if self.sparse { write!(f, " with {} nonzeros", self.entries) } else { Ok(()) }
    }
}
