//! The flags that choose an output folder.

use std::path::PathBuf;

use framelock_products::output;

/// The flags that choose an output folder.
#[derive(Clone, Debug, clap::Args)]
pub(crate) struct Destination {
    /// The folder to write to; it must be new or empty
    #[arg(long, value_name = "DIR")]
    pub(crate) out: PathBuf,
    /// Replace framelock's own files in a folder that is not empty
    #[arg(long)]
    pub(crate) overwrite: bool,
}

impl Destination {
    /// The destination that these flags give. The caller adds what the run reads and writes.
    pub(crate) fn settings(&self) -> output::Destination {
        output::Destination::new(&self.out).overwrite(self.overwrite)
    }
}
