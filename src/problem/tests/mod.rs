//! The smooth functions and screening, against plain loops.

mod functions;
mod screening;
