//! The flags that say whose commands to expect.

use std::path::PathBuf;

use anyhow::{Result, anyhow, bail};
use clap::builder::PossibleValuesParser;
use framelock_ccsds::number;
use framelock_ccsds::tc::bch::Mode;
use framelock_missions::uplink::{Profile, Reader};
use framelock_station::uplink::load_reader;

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
    #[arg(long, required_unless_present = "plan", ignore_case = true)]
    #[arg(value_parser = PossibleValuesParser::new(Reader::missions()))]
    mission: Option<String>,
    /// Take the mission, its settings and the names of its commands from a plan
    #[arg(long, value_name = "PLAN.toml")]
    plan: Option<PathBuf>,
    /// Refuse frames for any other spacecraft [default: 0x9A for aqua, any for hessi]
    #[arg(long, value_name = "ID", conflicts_with = "plan", value_parser = spacecraft_id)]
    spacecraft_id: Option<u16>,
    /// What to do about errors in a codeblock [default: correct for aqua, detect for hessi]
    #[arg(long, value_enum, ignore_case = true)]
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
        let reader = load_reader(path)?;
        if self.mission.is_some() && !mission.eq_ignore_ascii_case(reader.mission()) {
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
