//! ACE MAG tables and pictures.

mod browse;
mod dumps;
mod fft;
mod level1;
mod model;
mod options;
mod part;
mod snapshot;
mod spikes;
mod status;
mod synth;
mod vectors;
mod zeros;

use std::io::Read;
use std::path::Path;

use framelock_missions::ace::sync::{Counts, Synchronizer};
use serde_json::json;

use self::fft::FftTables;
use self::level1::Level1;
pub use self::options::Options;
use self::part::Part;
use self::snapshot::SnapshotTables;
use self::status::StatusTables;
#[doc(hidden)]
pub use self::synth::Simulation;
use self::vectors::VectorTable;
use super::reader::FileReader;
use crate::error::{Result, bail};
use crate::output::{Output, OutputDir};
use crate::packet_file::{Input, Kind};
use crate::product::Findings;

const CHUNK: u64 = 64 << 10;

impl FileReader for Options {
    const NAME: &str = "ace-mag";
    const WRITES: Output = Output::AceMag;
    const READS: &[Kind] = &[Kind::AceFrames];

    fn files(&self) -> Vec<&Path> {
        [&self.clock, &self.zeros, &self.analog, &self.alignment, &self.attitude]
            .into_iter()
            .filter_map(Option::as_deref)
            .collect()
    }

    fn check(&self) -> Result<()> {
        self.read_clock()?;
        Level1::read(self)?;
        status::read_analog(self).map(drop)
    }

    fn run(&self, mut input: Input, out: &OutputDir) -> Result<Findings> {
        let level1 = Level1::read(self)?;
        let clock = &self.read_clock()?;
        let mut parts: [Box<dyn Part>; 4] = [
            Box::new(VectorTable::new(&level1, clock, self.cdf, out)),
            Box::new(StatusTables::new(self, clock, out)?),
            Box::new(FftTables::new(clock, out)),
            Box::new(SnapshotTables::new(&level1, clock, out)),
        ];
        let fed = feed(&mut input, &mut parts);
        if fed.is_err() {
            parts.iter_mut().for_each(|part| part.fail());
        }
        let (mut findings, mut figures) = (Findings::default(), json!({}));
        let finished = parts.map(|part| part.finish(&mut figures, &mut findings));
        let counts = fed?;
        finished.into_iter().collect::<Result<()>>()?;
        if counts.good == 0 {
            bail!(
                "{} has no whole ACE MAG major frame\n  one is 16 minor frames of 38 bytes, \
                 ends in E9, and has a counter one above the last",
                input.name()
            );
        }
        findings.warnings.extend(warnings(input.name(), counts));
        findings.warnings.extend(clock.warnings());
        figures["major_frames"] = json!(counts);
        figures["axes"] = json!(level1.describe());
        findings.summary.insert(Self::NAME.into(), figures);
        Ok(findings)
    }
}

fn feed(input: &mut Input, parts: &mut [Box<dyn Part + '_>]) -> Result<Counts> {
    let (mut sync, mut chunk) = (Synchronizer::default(), Vec::new());
    loop {
        chunk.clear();
        let read = input.by_ref().take(CHUNK).read_to_end(&mut chunk);
        sync.push(&chunk);
        while let Some(found) = sync.next_frame(chunk.is_empty() || read.is_err()) {
            parts.iter_mut().try_for_each(|part| part.add(&found))?;
        }
        if read? == 0 {
            return Ok(sync.counts());
        }
    }
}

fn warnings(name: &str, counts: Counts) -> impl Iterator<Item = String> {
    let Counts { damaged, skipped_bytes, missing, restarts, .. } = counts;
    let skipped = format!(
        "{name}: skipped partial or corrupt major frames \
         (places: {damaged}, bytes: {skipped_bytes}, frames missing by the counter: {missing})"
    );
    let restarted = format!(
        "{name}: the major frame counter steps back (times: {restarts}); \
         rows from there on have `restarts` above 0, and no UTC or despun axes"
    );
    [(damaged + missing > 0).then_some(skipped), (restarts > 0).then_some(restarted)]
        .into_iter()
        .flatten()
}
