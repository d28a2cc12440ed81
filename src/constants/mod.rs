mod blocks;
mod costs;
mod machine;
mod rounds;

pub(crate) use blocks::*;
pub(crate) use costs::*;
pub(crate) use machine::*;
pub(crate) use rounds::*;
