//! The cost model's nanoseconds, for one thread.
//!
//! Each is a kernel's time over its count of entries or products, in `cargo bench --bench kernels`
//! or a `perf` profile of the race, on two generations of AMD EPYC. Only their ratios matter.

/// The step loop's own work for one coordinate.
pub const STEP: f64 = 12.0;
/// A dense entry that comes from the shared cache, and one that comes from memory.
pub const CACHED_ENTRY: f64 = 0.2;
pub const DISTANT_ENTRY: f64 = 0.45;
/// The same two for an entry of 16 bits.
pub const ROUNDED_ENTRY: [f64; 2] = [0.1, 0.18];
/// The block that such entries are expected to be stepped on in, and the most that sharing it gains.
pub const ROUNDED_BLOCK: usize = 64;
pub const SHARED_STEPS: f64 = 1.6;
/// The most that an epoch on them takes, over one on the columns as they are.
pub const ROUNDED_SHARE: f64 = 0.6;
/// In a block, so many of them take as long as one entry of `f64`.
pub const ROUNDED_PER_ENTRY: usize = 3;
pub const SPARSE_ENTRY: f64 = 1.0;
/// A sparse entry against sixteen dense columns.
pub const WALKED_ENTRY: f64 = 2.0;
/// A byte of a Gram matrix, in a step.
pub const GRAM_BYTE: f64 = 0.025;
/// The share of a working set that moves in an epoch.
pub const MOVING: f64 = 0.7;
/// A multiply-add in a matrix product, for each byte of the number type.
pub const PRODUCT: f64 = 0.004;
/// Its factor without AVX-512. The kernel takes about twice as long, and whole fits were fastest at this.
pub const NARROW_PRODUCTS: f64 = 2.5;
/// A multiply-add of `f64` in the products of a copied band, and the columns' worth that each of its
/// rows costs besides.
pub const BAND_PRODUCT: (f64, f64) = (0.06, 50.0);
/// Copying an entry into a panel.
pub const GATHER: f64 = 0.4;
/// Each row of a product with a Hessian that couples the rows.
pub const COUPLED_ROW: f64 = 10.0;
/// Faulting in, mirroring and moving a product; and faulting in a kept entry of a column.
pub const STORE_PRODUCT: f64 = 1.0;
pub const KEEP_ENTRY: f64 = 0.6;
/// One sum across processes.
pub const REDUCTION: f64 = 3000.0;
/// Sparse products take 64 bytes a row for each thread, so they stop at this many.
pub const MOST_LANE_ROWS: f64 = 500_000.0;
/// Dense entries that stay in the shared cache.
pub const CACHED_ENTRIES: usize = 3 << 20;
/// A loss costs as much as this many matrix entries; the squared loss, a tenth of it.
pub const LOSS_COST: usize = 20;
/// Screening by a column's old value costs as much as this many matrix entries.
pub const SCREENING_COST: usize = 6;
/// A stored entry costs as much as this many dense ones, since it is reached through an index.
pub const SPARSE_ENTRY_COST: usize = 4;
/// An entry of a column that lies across the rows costs as much as this many in a whole pass.
pub const STRIDED_ENTRY_COST: usize = 12;
/// The time of products in 16 bits over that in `f64`.
pub const ROUGH_SHARE: f64 = 0.4;
/// The most threads that shared work is taken to gain from. Crediting all of a large team would
/// trade cheap passes for many times their work in products (`cargo bench --bench scaling`).
pub const CREDITED_THREADS: usize = 4;
/// Up to so many entries, adding a sparse column times zero costs less than a branch guessed wrong.
pub const SHORT_COLUMN: usize = 16;
/// Finding a strip of rows in a sparse column costs as much as this many of its entries.
pub const SEARCHED_ENTRIES: usize = 32;
