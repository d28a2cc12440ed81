//! Sizes at which threads, copies and tiles start to pay.
//!
//! Those for threads are crossovers in `cargo bench --bench kernels`, and those for memory were set
//! by `cargo bench --bench memory`. The tiles fit caches of 32 KiB and 512 KiB.

use std::time::Duration;

/// Stored entries that repay starting a thread, which takes about 100 µs.
pub const ENTRIES_PER_THREAD: usize = 100_000;
/// Matrix entries that repay a thread's share of a fork and join (`cargo bench -- crossover`).
pub const ENTRIES_PER_PART: usize = 8192;
/// Spins before a waiting thread starts to yield its core: a few microseconds.
pub const SPINS: u32 = 200;
/// How long a helper waits for a job. Waking it again costs some tens of microseconds.
pub const HELPER_PATIENCE: Duration = Duration::from_micros(1500);
/// Up to this many columns, threads split the rows, and so keep their share of the vector and of
/// the block in their own caches. Beyond it they split the columns.
pub const NARROW_BLOCK: usize = 256;
/// Entries of a vector that a pass works on at a time: half of a small first-level cache.
pub const ROW_STRIP: usize = 2048;
/// Rows whose strips are finished together, while their quantized copy's fresh pages are in the cache.
pub const ROW_BAND: usize = 64;
/// The memory that packed columns and a quantized copy may always take together, or folds' rows.
pub const COPY_BYTES: usize = 42 << 20;
/// Smaller matrices are read as fast as their quantized copy is written.
pub const LEAST_QUANTIZED_ENTRIES: usize = 200_000;
/// A residual of fewer rows stays in the second-level cache as it is.
pub const LEAST_CONDENSED_ROWS: usize = 200_000;
/// Rows with this many entries are numbered first, so that they share cache lines.
pub const FREQUENT_ROW: u8 = 16;
/// The most memory for a kept copy of the columns, with which a new one costs only its own products.
pub const PANEL_BYTES: usize = 24 << 20;
/// Longer columns are not kept, but copied a band at a time, which stays in the cache.
pub const LONGEST_COPY: usize = 1 << 15;
/// The largest matrix that a thread adds up apart from the others.
pub const PRIVATE_GRAM_BYTES: usize = 8 << 20;
/// Columns and rows of the tiles that threads share out.
pub const GRAM_TILE: usize = 192;
/// An eigendecomposition cannot be stopped, and up to this size takes a few seconds.
pub const LARGEST_SPECTRUM: usize = 2048;
/// The rows of a dense product, and the columns of a sparse one, that a direct ridge holds at a time.
/// They bound its memory, and were not tuned.
pub const DENSE_TILE_ROWS: usize = 1024;
pub const SPARSE_TILE_COLUMNS: usize = 16;
/// Columns of a Cholesky factor that are finished at a time.
pub const CHOLESKY_BLOCK: usize = 128;
/// Rows whose products are formed at a time. A tile's share of them stays in the nearest caches.
pub const BAND: usize = 192;
/// Entries of the rows that are reflected into a factor at a time.
pub const REFLECTED_ENTRIES: usize = 12 << 10;
/// Modelled nanoseconds of products between two chances to stop.
pub const PRODUCTS_PER_CHARGE: f64 = 8e7;
/// The memory that a Gram matrix and its factor may always take.
pub const GRAM_BYTES: usize = 64 << 20;
/// The passes that cost as much as making a quantized copy in fresh memory, about.
pub const QUANTIZING_SCANS: usize = 8;
/// Columns for each row from which a quantized copy pays at once beside `f32` or rows, if not both.
pub const WIDE_MATRIX: usize = 4;
/// Threads beyond two get sums or panels of their own only while those take a byte for so many entries.
pub const ENTRIES_PER_SCRATCH_BYTE: usize = 4;
/// A large team cuts tiles down to this side, so that each member has some.
pub const LEAST_GRAM_TILE: usize = 32;
/// Where another back end is level with ours or ahead, in `cargo bench --bench backends`: the columns
/// of a block, and the sides of Cholesky factors.
pub const LEAST_BLAS_BLOCK: usize = 256;
pub const BLAS_FACTORS: std::ops::Range<usize> = 256..2000;
pub const LEAST_FAER_FACTOR: usize = 1500;
/// Rows and columns of the part of a dense matrix that is multiplied with several vectors at a time.
pub const TABLE_TILE: usize = 192;
