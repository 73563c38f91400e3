//! EMFISIS tables and pictures.

mod calibration;
mod decoder;
mod field;
mod fixed;
mod frames;
mod generator;
mod mag;
mod mag_plots;
mod options;
mod spin;
mod synth;
mod vectors;
mod waves;
mod waves_plots;

use std::path::Path;

use framelock_ccsds::number;
use framelock_missions::emfisis::APIDS;
use framelock_missions::emfisis::telemetry::HOUSEKEEPING;

use self::calibration::Calibration;
use self::decoder::Decoder;
#[doc(hidden)]
pub use self::generator::MagGenerator;
pub use self::options::Options;
#[doc(hidden)]
pub use self::synth::{MagPackets, Simulation};
use super::reader::{FileReader, read_packets};
use crate::error::{Context, Result, bail};
use crate::output::{Output, OutputDir};
use crate::packet_file::{Input, Kind};
use crate::product::{Arrival, Findings, Product};

/// Reads an APID for [`Options::housekeeping_apid`], in decimal or after `0x`.
pub fn parse_housekeeping_apid(text: &str) -> Result<u16> {
    let apid = number::parse(text).filter(|apid| APIDS.contains(apid));
    let apid = apid.context("expected an APID from 640 to 703, or from 0x280 to 0x2BF")?;
    match decoder::defined_name(apid) {
        Some(name) if apid != HOUSEKEEPING.apid => bail!("that is the APID of {name} packets"),
        _ => Ok(apid),
    }
}

impl FileReader for Options {
    const NAME: &str = "emfisis";
    const WRITES: Output = Output::Emfisis;
    const READS: &[Kind] = &[Kind::Packets, Kind::EmfisisFrames];

    fn files(&self) -> Vec<&Path> {
        [&self.clock, &self.calibration].into_iter().filter_map(Option::as_deref).collect()
    }

    fn check(&self) -> Result<()> {
        self.read_clock()?;
        Calibration::read(self.calibration.as_deref()).map(drop)
    }

    fn run(&self, input: Input, out: &OutputDir) -> Result<Findings> {
        let (name, kind) = (input.name().to_owned(), input.kind());
        let findings = match kind {
            Kind::EmfisisFrames => frames::read(input, Decoder::new(self, out)?, out)?,
            _ => read_packets(input, product(self, out)?, |_| Arrival::default())?,
        };
        let count = |pointer| findings.summary["emfisis"].pointer(pointer).and_then(|n| n.as_u64());
        if count("/decoded") == Some(0) && count("/frames/good").unwrap_or(0) == 0 {
            let remedy = match count("/other_apids") {
                Some(1..) => "\n  if they are Aqua's, try: framelock instrument aqua",
                _ => "",
            };
            let causes = findings.warnings.join("\n  ");
            bail!("{name} looks like {kind}, but has no good EMFISIS packet\n  {causes}{remedy}");
        }
        Ok(findings)
    }
}

pub(super) fn product(options: &Options, out: &OutputDir) -> Result<Box<dyn Product>> {
    Ok(Box::new(Decoder::new(options, out)?))
}
