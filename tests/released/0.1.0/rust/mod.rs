//! A program written against release 0.1.0.

mod command;
mod files;
mod hidden;
mod library;
mod stored;
mod support;
mod traits;
