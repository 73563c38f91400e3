//! `mag.csv` and `mag.png`.

use framelock_missions::emfisis::mag::{Block, FULL_SCALE, Form, UNCOMPRESSED_LEN};
use serde_json::{Value, json};

use crate::error::Result;
use crate::instrument::clock::Clock;
use crate::instrument::plot::{self, Envelope, Labels};
use crate::output::OutputDir;
use crate::product::{Findings, Picture};
use crate::table::Table;

const COLUMNS: [&str; 13] = [
    "met",
    "u",
    "v",
    "w",
    "range_nt",
    "u_nt",
    "v_nt",
    "w_nt",
    "b_nt",
    "form",
    "calibrating",
    "range_unknown",
    "repeat",
];

const PICTURE: &str = "emfisis/mag.png";

/// The plot's line breaks where vectors are more microseconds apart than this. Failsafe vectors
/// are a second apart.
const GAP: i64 = 1_500_000;

/// Counts to nT, exactly: a count is `step` units of 10^-`decimals` nT.
#[derive(Clone, Copy)]
struct Scale {
    range: u32,
    step: i64,
    decimals: u32,
}

impl Scale {
    fn new(range: u32) -> Self {
        // 2^-n has n decimals.
        let decimals = FULL_SCALE.ilog2().saturating_sub(range.ilog2()).max(1);
        let step = i64::from(range) * 10i64.pow(decimals) / i64::from(FULL_SCALE);
        Self { range, step, decimals }
    }
}

pub(super) struct MagTable {
    pub(super) table: Table,
    out: OutputDir,
    clock: Clock,
    envelope: Envelope<4>,
    previous: Option<Block>,
    compressed_packets: u64,
    compressed_bytes: u64,
    range_unknown: u64,
}

impl MagTable {
    pub(super) fn new(clock: Clock, out: &OutputDir) -> Self {
        Self {
            table: clock.table(out, "emfisis/mag.csv", COLUMNS),
            out: out.clone(),
            clock,
            envelope: Envelope::default(),
            previous: None,
            compressed_packets: 0,
            compressed_bytes: 0,
            range_unknown: 0,
        }
    }

    /// Writes the vectors of a packet of `len` bytes.
    pub(super) fn write(&mut self, block: Block, len: usize) -> Result<()> {
        let scale = block.range.nanotesla().map(Scale::new);
        let repeat = (self.previous.as_ref())
            .is_some_and(|last| last.met == block.met && last.vectors == block.vectors);
        let flags = [block.calibrating, scale.is_none(), repeat].map(u8::from);
        let ending = format!("{},{},{},{}", block.form.name(), flags[0], flags[1], flags[2]);
        for (met, vector) in block.samples() {
            let (time, [u, v, w]) = (met.0 as i64, vector);
            self.table.fixed(time, 6).int(u).int(v).int(w);
            match scale {
                Some(scale) => self.write_field(time, vector, scale),
                None => _ = self.table.empty().empty().empty().empty().empty(),
            }
            self.clock.end_row(self.table.display(&ending), time)?;
        }
        if block.form == Form::Compressed {
            self.compressed_packets += 1;
            self.compressed_bytes += len as u64;
        }
        self.range_unknown += if scale.is_none() { block.vectors.len() as u64 } else { 0 };
        self.previous = Some(block);
        Ok(())
    }

    #[inline]
    fn write_field(&mut self, time: i64, vector: [i16; 3], scale: Scale) {
        self.table.int(scale.range);
        for count in vector {
            self.table.fixed(i64::from(count) * scale.step, scale.decimals);
        }
        let a_count = f64::from(scale.range) / f64::from(FULL_SCALE);
        let [u, v, w] = vector.map(|count| f64::from(count) * a_count);
        let magnitude = (u * u + v * v + w * w).sqrt();
        self.table.fixed((magnitude * 1000.0 + 0.5) as i64, 3);
        self.envelope.add(time, [u, v, w, magnitude].map(|value| value as f32));
    }

    /// Draws the plot, and adds to the instrument's figures.
    pub(super) fn finish(self, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        figures["vectors"] = json!(self.table.rows());
        figures["vectors_without_range"] = json!(self.range_unknown);
        if self.range_unknown > 0 {
            findings.warnings.push(format!(
                "EMFISIS vectors with the unused range code 2 have counts but no nT: {}",
                self.range_unknown
            ));
        }
        if self.compressed_packets > 0 {
            let plain = self.compressed_packets * UNCOMPRESSED_LEN as u64;
            let ratio = plain as f64 / self.compressed_bytes as f64;
            figures["compression_ratio"] = json!((ratio * 1000.0).round() / 1000.0);
        }
        let Some(outline) = self.envelope.outline(GAP) else { return Ok(()) };
        let title = "EMFISIS magnetic field, in sensor axes";
        let labels = Labels { title, clock: &|micros| self.clock.describe("MET", micros) };
        let names = ["U (nT)", "V (nT)", "W (nT)", "|B| (nT)"];
        self.out.write(PICTURE, &plot::time_series(&labels, names, &outline)?)?;
        findings.pictures.push(Picture::new(PICTURE, title));
        Ok(())
    }
}
