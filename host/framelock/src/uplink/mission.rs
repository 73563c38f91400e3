//! Plans, and the flags that say whose commands to expect.

use std::cell::RefCell;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use clap::builder::PossibleValuesParser;
use framelock_ccsds::number;
use framelock_ccsds::tc::bch::Mode;
use framelock_missions::uplink::{Plan, PlanError, Profile, Reader};

use crate::{cli, text};

/// The longest file that a load may name.
const MAX_LOAD: u64 = 4 << 20;

/// Checks and builds a plan, and prints its warnings. The paths are all the files that it read.
pub(super) fn load(path: &Path) -> Result<(Plan, Vec<PathBuf>)> {
    let source = text::read(path)?;
    let read = RefCell::new(vec![path.to_owned()]);
    let files = |name: &str| {
        let file = path.with_file_name(name);
        let mut bytes = Vec::new();
        (File::open(&file).and_then(|file| file.take(MAX_LOAD + 1).read_to_end(&mut bytes)))
            .map_err(|error| format!("cannot read {}: {error}", file.display()))?;
        if bytes.len() as u64 > MAX_LOAD {
            return Err(format!("{name} is longer than the limit of {} MiB", MAX_LOAD >> 20));
        }
        read.borrow_mut().push(file);
        Ok(bytes)
    };
    let plan = Plan::parse(&source, &files).map_err(|error| quote(path, &source, &error))?;
    for warning in &plan.warnings {
        cli::warn(format_args!("{}, {warning}", path.display()));
    }
    Ok((plan, read.into_inner()))
}

/// The error, with the line that it is about.
fn quote(path: &Path, source: &str, error: &PlanError) -> anyhow::Error {
    let line = source.lines().nth(error.line - 1).unwrap_or_default().trim();
    let line: String = line.chars().filter(|letter| !letter.is_control()).take(100).collect();
    anyhow!("{}, {error}\n  {} | {line}", path.display(), error.line)
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Bch {
    /// Refuse any error of up to three bits
    Detect,
    /// Correct one wrong bit, and refuse two
    Correct,
}

#[derive(clap::Args)]
pub(super) struct Receiver {
    /// Whose commands these are
    #[arg(long, required_unless_present = "plan", value_parser = PossibleValuesParser::new(Reader::missions()))]
    mission: Option<String>,
    /// Take the mission, its settings and the names of its commands from a plan
    #[arg(long, value_name = "PLAN.toml")]
    plan: Option<PathBuf>,
    /// Refuse frames for any other spacecraft [default: 0x9A for aqua, any for hessi]
    #[arg(long, value_name = "ID", conflicts_with = "plan", value_parser = spacecraft_id)]
    spacecraft_id: Option<u16>,
    /// What to do about errors in a codeblock [default: correct for aqua, detect for hessi]
    #[arg(long, value_enum)]
    bch: Option<Bch>,
}

impl Receiver {
    pub(super) fn reader(&self) -> Result<Reader> {
        let mission = self.mission.as_deref().unwrap_or_default();
        let Some(path) = &self.plan else {
            let id =
                self.spacecraft_id.map(|id| format!("spacecraft_id = {id}")).unwrap_or_default();
            let reader = Reader::new(&format!("mission = {mission:?}\n{id}"));
            return reader.map_err(|error| anyhow!("mission {mission}: {}", error.message));
        };
        let source = text::read(path)?;
        let reader = Reader::new(&source).map_err(|error| quote(path, &source, &error))?;
        if self.mission.is_some() && mission != reader.mission() {
            bail!("{} is a plan for {}, not for {mission}", path.display(), reader.mission());
        }
        Ok(reader)
    }

    pub(super) fn mode(&self, profile: &Profile) -> Mode {
        match self.bch {
            Some(Bch::Detect) => Mode::Detect,
            Some(Bch::Correct) => Mode::Correct,
            None => profile.bch,
        }
    }
}

fn spacecraft_id(text: &str) -> Result<u16, &'static str> {
    number::parse(text)
        .filter(|&id| id <= 0x3FF)
        .ok_or("give a number from 0 to 1023, or 0x0 to 0x3FF")
}

/// The error for something that only a mission with CLTUs can do.
pub(super) fn no_cltus(mission: &str, what: &str) -> anyhow::Error {
    anyhow!("{mission} commands do not travel in CLTUs, so {what} does not apply to them")
}
