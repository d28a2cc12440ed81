//! The choice of a block size. Times are nanoseconds.
//!
//! They were fitted to `cargo bench --bench tuning`, which times every fixed size beside the chosen one.

/// An entry's two visits in a step, from the second-level cache, the last level and memory.
pub const BLOCK_ENTRY: [f64; 3] = [0.15, 0.3, 0.55];
/// A single column is read this much more slowly than several at once.
pub const SINGLE_COLUMN: f64 = 1.3;
/// The work of a step whatever its size, of each coordinate in it, and of each row of a block.
pub const BLOCK_STEP: f64 = 32.0;
pub const BLOCK_COORDINATE: f64 = 8.0;
pub const BLOCK_ROW: f64 = 0.3;
/// The forks and joins of a step that is shared between threads, whose cores may share no cache.
pub const FORKS_AND_JOINS: f64 = 3000.0;
/// The model is rough, and single coordinates are never far wrong, so blocks must promise this gain.
pub const BLOCK_MARGIN: f64 = 1.5;
/// The most by which a working set of more columns than rows makes their likeness matter less.
pub const MOST_CROWDING: f64 = 1.5;
/// A reference method's time with its blocks' L_i over that without.
pub const WITH_LIPSCHITZ: f64 = 1.3;
/// The columns and rows on which the correlation between columns is judged.
pub const CORRELATION_SAMPLE: (usize, usize) = (8, 1024);
/// Across processes each step costs a round of messages, which outweighs all else.
pub const BLOCK_ACROSS_PROCESSES: usize = 64;
/// The sizes that the tuner moves between.
pub const BLOCK_SIZES: [usize; 6] = [1, 4, 16, 64, 256, 1024];
/// Epochs shorter than this in all are not worth measuring, in seconds.
pub const TUNER_WARM_UP: f64 = 0.05;
/// The most of a solve that challenges may take.
pub const TUNER_SHARE: f64 = 0.05;
/// A challenger must be this much faster, twice running, because an epoch's progress is noisy.
pub const TUNER_MARGIN: f64 = 1.25;
/// Epochs that computing every L_i costs, about.
pub const LIPSCHITZ_EPOCHS: f64 = 30.0;
