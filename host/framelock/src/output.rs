//! The flags that choose an output folder.

use std::ops::Deref;
use std::path::{Path, PathBuf};

use anyhow::Result;
use framelock_products::output::{self, Output};
pub(crate) use framelock_products::output::{OutputFile, packet_file_name};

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

    pub(crate) fn check(&self) -> Result<()> {
        Ok(self.settings().check()?)
    }

    pub(crate) fn make(&self) -> Result<()> {
        Ok(self.settings().make()?)
    }

    pub(crate) fn check_input(&self, input: &Path) -> Result<()> {
        Ok(self.for_a_pass().reads(input).check()?)
    }

    fn for_a_pass(&self) -> output::Destination {
        use Output::*;
        self.settings().writes([Summary, Report, Packets, Frames, Raw, Pds, Aqua, Emfisis, AceMag])
    }
}

/// An output folder whose errors are `anyhow`'s.
#[derive(Clone, Debug)]
pub(crate) struct OutputDir(output::OutputDir);

impl OutputDir {
    pub(crate) fn create(destination: &Destination) -> Result<Self> {
        Ok(Self(destination.for_a_pass().create()?))
    }

    pub(crate) fn create_dated(root: &Path) -> Result<Self> {
        Ok(Self(output::Destination::new(root).create_dated()?))
    }

    pub(crate) fn write(&self, relative: &str, contents: &[u8]) -> Result<()> {
        Ok(self.0.write(relative, contents)?)
    }

    pub(crate) fn finish(&self) -> Result<()> {
        Ok(self.0.finish()?)
    }
}

impl Deref for OutputDir {
    type Target = output::OutputDir;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
