//! Data files (tables, LIBSVM, Matrix Market and NumPy), model files, and whole-or-nothing output.
//!
//! ```no_run
//! use rnbpg::io::ReadOptions;
//!
//! let training = ReadOptions::new().target("price").read("houses.csv")?;
//! // With the training schema, new rows get the same features in the same order.
//! let new = ReadOptions::new().schema(training.schema().clone()).read("offers.xlsx")?;
//! assert_eq!(new.shape().1, training.shape().1);
//! # Ok::<(), rnbpg::io::ReadError>(())
//! ```

mod blocks;
mod column;
mod dataset;
mod detect;
mod draft;
mod error;
mod gzip;
#[cfg(feature = "cli")]
mod inspection;
mod liblinear;
mod libsvm;
mod lines;
mod market;
mod model_file;
mod numpy;
mod options;
mod read;
mod schema;
mod share;
mod source;
mod storage;
mod table;
mod text;
mod write;

pub use column::Column;
pub use dataset::Dataset;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use draft::abandon_drafts;
pub use error::{ReadError, ReadErrorKind};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use inspection::{ColumnSummary, Inspection};
pub use liblinear::Liblinear;
pub use model_file::{ModelFile, Offset, Outcomes};
pub use options::{DecimalMark, Format, IndexBase, ReadOptions};
pub use schema::Schema;
pub use storage::Features;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use table::silence_decoder_panics;
pub use write::{
    CsvWriter, check_writable, write_atomically, write_libsvm, write_npy, write_npy_vector,
};
