//! The modelled time of each kind of work, in nanoseconds.
//!
//! Strategies are chosen from these figures and never from the clock, so a
//! seeded solve repeats and all processes agree.

use crate::constants::{
    BAND_PRODUCT, CACHED_ENTRIES, CACHED_ENTRY, COUPLED_ROW, DISTANT_ENTRY, GATHER, GRAM_BYTE,
    GRAM_BYTES, KEEP_ENTRY, MOST_LANE_ROWS, MOVING, PRODUCT, REDUCTION, ROUNDED_BLOCK,
    ROUNDED_ENTRY, ROUNDED_PER_ENTRY, SHARED_STEPS, SPARSE_ENTRY, STEP, STORE_PRODUCT,
    WALKED_ENTRY,
};
use crate::constants::{CREDITED_THREADS, NARROW_PRODUCTS, ROUGH_SHARE};
use crate::kernel::Kernels;
use crate::matrix::Design;

/// Each process's share of so many entries.
fn share(design: &Design<'_>, entries: usize) -> f64 {
    entries as f64 / design.ranks.count() as f64
}

/// Reading a column's gradient from the residual, and updating the residual.
#[inline]
pub(crate) fn residual_step(design: &Design<'_>, column: usize) -> [f64; 2] {
    let entries = share(design, design.entries(column));
    // The update finds the column where the gradient left it, in the cache.
    let [read, write] = match design.is_sparse {
        true => [SPARSE_ENTRY; 2],
        false if design.total_rows * design.cols() <= CACHED_ENTRIES => [CACHED_ENTRY; 2],
        false => [DISTANT_ENTRY, CACHED_ENTRY],
    };
    let reduction = if design.ranks.count() > 1 { REDUCTION } else { 0.0 };
    [STEP + read * entries + reduction, STEP + write * entries]
}

/// [`residual_step`] on one of so many dense columns that are rounded to 16 bits.
pub(crate) fn rounded_step(rows: usize, columns: usize) -> [f64; 2] {
    let read = ROUNDED_ENTRY[usize::from(rows * columns > 4 * CACHED_ENTRIES)];
    [read, ROUNDED_ENTRY[0]].map(|entry| 2.0 * STEP + entry * rows as f64)
}

/// An epoch of those steps, whose blocks are shared if they may be longer than one.
pub(crate) fn rounded_epoch(design: &Design<'_>, columns: usize, block_size: Option<usize>) -> f64 {
    let [read, write] = rounded_step(design.rows(), columns);
    let members = design
        .team
        .members_for(design.rows() * block_size.unwrap_or(ROUNDED_BLOCK) / ROUNDED_PER_ENTRY);
    columns as f64 * (read + MOVING * write) / (members as f64).min(SHARED_STEPS)
}

/// Reading a coordinate's kept gradient, and updating all of the gradient.
#[inline]
pub(crate) fn gram_step(slots: usize, bytes: usize) -> [f64; 2] {
    [STEP, STEP + GRAM_BYTE * (slots * bytes) as f64]
}

/// An epoch on a Gram matrix, whose updates are shared, and in which some coordinates rest.
pub(crate) fn gram_epoch(design: &Design<'_>, slots: usize, bytes: usize) -> f64 {
    let [read, write] = gram_step(slots, bytes);
    slots as f64 * (read + STEP + MOVING * (write - STEP) / threads(design).min(2.0))
}

/// Adding `new` columns to a Gram matrix, for `all` in the end.
pub(crate) fn gram_products(design: &Design<'_>, new: usize, all: usize, bytes: usize) -> f64 {
    let entries = share(design, design.total_rows) * new as f64;
    // Processes may differ in their instructions, and must agree.
    let is_narrow = design.ranks.count() == 1 && !Kernels::detect().is_wide();
    let product = PRODUCT * if is_narrow { NARROW_PRODUCTS } else { 1.0 };
    entries * product * bytes as f64 * (all as f64 - 0.5 * new as f64) / threads(design)
}

/// [`gram_products`] under a Hessian that couples the rows, which is applied to each new column.
pub(crate) fn coupled_products(design: &Design<'_>, new: usize, all: usize) -> f64 {
    let reduction = if design.ranks.count() > 1 { REDUCTION } else { 0.0 };
    let image = COUPLED_ROW * design.total_rows as f64 + reduction;
    gram_products(design, new, all, size_of::<f64>()) + new as f64 * image
}

/// The fresh memory for so many products, and for so many kept copies of columns.
pub(crate) fn gram_memory(design: &Design<'_>, products: usize, copies: usize) -> f64 {
    STORE_PRODUCT * products as f64 + KEEP_ENTRY * share(design, design.total_rows) * copies as f64
}

/// Copying so many columns for those products.
pub(crate) fn copy(design: &Design<'_>, columns: usize) -> f64 {
    share(design, design.total_rows) * columns as f64 * GATHER / threads(design)
}

/// Adding `new` columns by sparse products that walk so many entries.
pub(crate) fn sparse_products(design: &Design<'_>, walked: usize, new: usize, all: usize) -> f64 {
    let rows = share(design, design.total_rows);
    if rows > MOST_LANE_ROWS {
        return f64::INFINITY;
    }
    (WALKED_ENTRY * share(design, walked) + 0.1 * rows * all as f64) / threads(design).min(2.0)
        + 3.0 * (new * all) as f64
}

/// The threads that products are shared between. Processes may differ in this, and must agree.
fn threads(design: &Design<'_>) -> f64 {
    if design.ranks.count() > 1 { 1.0 } else { design.team.size().min(CREDITED_THREADS) as f64 }
}

/// Reading this many entries once.
pub(crate) fn pass(design: &Design<'_>, entries: usize) -> f64 {
    let dense = if entries <= CACHED_ENTRIES { CACHED_ENTRY } else { DISTANT_ENTRY };
    share(design, entries) * if design.is_sparse { SPARSE_ENTRY } else { dense }
}

/// A Cholesky factorisation.
pub(crate) fn factor_afresh(size: usize) -> f64 {
    let size = size as f64;
    size * (200.0 + size * (1.5 + 0.007 * size))
}

/// The eigenvalues and vectors of a symmetric matrix.
pub(crate) fn spectrum(size: usize) -> f64 {
    25.0 * factor_afresh(size)
}

/// Adding or removing so many rows of a Cholesky factor.
pub(crate) fn factor_update(size: usize, changes: usize) -> f64 {
    (changes * size) as f64 * (10.0 + 0.06 * size as f64)
}

/// The bytes that a Gram matrix and its factor may take: those `given`, or the default.
pub(crate) fn gram_limit(design: &Design<'_>, given: Option<usize>) -> usize {
    let entries =
        if design.is_sparse { 0 } else { design.total_rows.saturating_mul(design.cols()) };
    given.unwrap_or(GRAM_BYTES.max(2 * entries / design.ranks.count()))
}

/// The work on vectors of rows that goes with a pass.
pub(crate) fn row_vectors(design: &Design<'_>) -> f64 {
    2.0 * share(design, design.total_rows)
}

/// The evaluations of a loss that a round takes.
pub(crate) fn loss_round(design: &Design<'_>) -> f64 {
    10.0 * row_vectors(design)
}

/// A pass over so many entries that the team shares.
pub(crate) fn shared_pass(design: &Design<'_>, entries: usize) -> f64 {
    pass(design, entries) / threads(design)
}

/// Copying out `size` vectors of `depth` entries, forming their products, and factoring those.
pub(crate) fn factored_products(design: &Design<'_>, size: usize, depth: usize) -> f64 {
    let products = BAND_PRODUCT.0 * 0.5 * (size as f64 + BAND_PRODUCT.1);
    let copies = share(design, depth) * size as f64 * (2.0 * GATHER + products);
    (copies + factor_afresh(size)) / threads(design)
}

/// Rounding `size` dense vectors of `depth` entries, and forming their products.
pub(crate) fn rough_products(design: &Design<'_>, size: usize, depth: usize) -> f64 {
    let products = ROUGH_SHARE * BAND_PRODUCT.0 * 0.5 * size as f64;
    (size * depth) as f64 * (2.0 * GATHER + products) / threads(design)
}

/// Reflecting so many rows into a factor of `size` columns.
pub(crate) fn reflections(size: usize, rows: usize) -> f64 {
    (rows * size) as f64 * (STEP + CACHED_ENTRY * size as f64)
}

/// A product with the Hessian of a loss with several outputs, on these columns.
pub(crate) fn table_product(design: &Design<'_>, columns: &[usize], width: usize) -> f64 {
    let work = share(design, design.table_work(columns, width));
    (2.0 * DISTANT_ENTRY * work + width as f64 * row_vectors(design)) / threads(design) + 2000.0
}
