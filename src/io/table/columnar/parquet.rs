//! Parquet files.

use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::{append, check_unpacked_size, damaged, frame_for};
use crate::io::error::Result;
use crate::io::options::{Format::Parquet, Limits};
use crate::io::table::frame::Frame;

pub(super) fn read(file: Vec<u8>, limits: &Limits) -> Result<Frame> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(bytes::Bytes::from(file))
        .map_err(|error| damaged(Parquet, error))?;
    let metadata = builder.metadata().clone();
    for group in metadata.row_groups() {
        let sizes = group.columns().iter().map(|chunk| chunk.uncompressed_size().unsigned_abs());
        check_unpacked_size(sizes.fold(0, u64::saturating_add), limits)?;
    }
    let mut frame = frame_for(builder.schema())?;
    for batch in builder.build().map_err(|error| damaged(Parquet, error))? {
        append(&mut frame, &batch.map_err(|error| damaged(Parquet, error))?, limits)?;
    }
    let (found, declared) = (frame.lines.rows(), metadata.file_metadata().num_rows());
    if usize::try_from(declared) != Ok(found) {
        return Err(damaged(
            Parquet,
            format_args!("it declares {declared} rows but holds {found}"),
        ));
    }
    Ok(frame)
}
