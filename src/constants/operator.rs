//! How a matrix-free solve spends its products.
//!
//! The memory was set by counting products on operators like those of `benches/deconvolution.py`,
//! where 3 took more and 16 no fewer. The other values are not tuned.

/// The steps that a quasi-Newton model remembers.
pub const SECANTS: usize = 8;
/// Shares of the way from the proximal point to the model's minimiser, of which the first that
/// promises a fall of F is taken. The last always does.
pub const NEWTON_SHARES: [f64; 5] = [1.0, 0.3, 0.1, 0.02, 0.0];
/// A turn has at least so many steps, since the gap of a single one may rise.
pub const LEAST_TURN: u64 = 20;
/// Steps within which the error or F must halve. It ends the crawl on a blur without a penalty.
pub const CRAWL: u64 = 20_000;
/// Random products that tell whether the columns differ in length, and that estimate those lengths.
pub const LENGTH_PROBES: [usize; 2] = [4, 24];
