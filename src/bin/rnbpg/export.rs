//! `rnbpg export`: a saved model in LIBLINEAR's format.

use std::path::PathBuf;

use clap::Args;
use rnbpg::Status;
use rnbpg::io::{IndexBase, Liblinear};

use crate::args::LimitArgs;
use crate::failure::{Ending, Failure, Outcome};
use crate::output::{self, Console};
use crate::text::file_name;

#[derive(Args)]
pub struct ExportArgs {
    /// The model that fit or cv saved
    model: PathBuf,
    /// Where to write LIBLINEAR's model
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    #[command(flatten)]
    limits: LimitArgs,
}

impl ExportArgs {
    pub fn run(&self) -> Outcome<Ending> {
        Console::prepare(false, &[&self.model], &[Some(&self.output)])?;
        let file = self.limits.options().read_model(&self.model)?;
        let exported = Liblinear::new(&file)
            .map_err(|error| Failure::Input(format!("{}: {error}", file_name(&self.model))))?;
        if file.status != Status::Converged {
            output::warn("the model is unfinished, which LIBLINEAR's format cannot say");
        }
        if file.schema.index_base() == Some(IndexBase::Zero) {
            output::warn(
                "LIBLINEAR counts from 1: add 1 to each index of the data that you give it",
            );
        }
        output::write(&self.output, |out| exported.write(out))?;
        Ok(Ending::Complete)
    }
}
