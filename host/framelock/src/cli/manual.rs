//! Man pages and shell completions, made from the command line's own definition.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Command;
use clap_complete::Shell;

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "Example:\n  framelock completions bash > framelock.bash")]
pub(super) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self, mut command: Command) -> Result<()> {
        // The generator panics if it cannot write.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "framelock", &mut script);
        Ok(io::stdout().write_all(&script)?)
    }
}

/// Write a man page for each command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  framelock manual --out ~/.local/share/man/man1")]
pub(super) struct Manual {
    /// The folder to write framelock*.1 to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Manual {
    pub(super) fn run(self, command: Command) -> Result<()> {
        fs::create_dir_all(&self.out)
            .and_then(|()| clap_mangen::generate_to(unfilled(command), &self.out))
            .with_context(|| format!("cannot write to {}", self.out.display()))
    }
}

/// Indents each line of the examples, which keeps `man` from running them together.
fn unfilled(command: Command) -> Command {
    let examples = command.get_after_help().map(|text| format!(" {text}").replace('\n', "\n "));
    command.after_help(examples.unwrap_or_default()).mut_subcommands(unfilled)
}
