//! `framelock uplink encode`.

use std::fs;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use framelock_missions::uplink::{Plan, Spacing};
use framelock_products::output::refuse_if_input;
use framelock_station::uplink::{self, Bitstream, LoadedPlan};

use super::listing;
use crate::console;
use crate::engine::Choice;

/// Turn a plan into the bits for the modulator, and list them for review
#[derive(clap::Args)]
#[command(after_help = "Example:\n  framelock uplink encode plan.toml --out plan.bin")]
pub(super) struct Args {
    /// The commands to send
    #[arg(value_name = "PLAN.toml")]
    plan: PathBuf,
    /// The file to write; with -, the bits go to standard output and the listing to standard error
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Write hex text instead of binary
    #[arg(long)]
    hex: bool,
    #[command(flatten)]
    engine: Choice,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let LoadedPlan { plan, inputs, .. } = uplink::load_plan(&args.plan, &console::context().log)?;
    inputs.iter().try_for_each(|input| refuse_if_input(&args.out, input))?;
    let stream =
        Bitstream::encode(&plan, args.engine.engine.into(), args.engine.device.as_deref())?;
    let text = args.hex.then(|| hex_lines(&stream));
    let contents = text.as_ref().map_or(&stream.bytes[..], String::as_bytes);
    let listed = if args.out == Path::new("-") {
        let mut out = io::stdout();
        out.write_all(contents).and_then(|()| out.flush()).context("cannot write the bits")?;
        list(io::stderr().lock(), &plan, &stream)
    } else {
        save(&args.out, contents)?;
        list(io::stdout().lock(), &plan, &stream)
    };
    match listed {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(error).context("cannot write the listing")
        }
        _ => Ok(()),
    }
}

/// Empties the file after a failed write, because part of a stream could be sent by mistake.
fn save(path: &Path, contents: &[u8]) -> Result<()> {
    let cannot = || format!("cannot write {}", path.display());
    let mut file = fs::File::create(path).with_context(cannot)?;
    file.write_all(contents).inspect_err(|_| drop(file.set_len(0))).with_context(cannot)
}

/// A line for each step.
fn hex_lines(stream: &Bitstream) -> String {
    let starts = [0].into_iter().chain(stream.ends.iter().copied());
    starts
        .zip(&stream.ends)
        .map(|(start, &end)| hex::encode_upper(&stream.bytes[start..end]) + "\n")
        .collect()
}

fn list(out: impl Write, plan: &Plan, stream: &Bitstream) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    let seconds =
        |bytes| Some(uplink::duration(bytes, plan.profile.as_ref()?.bit_rate).as_secs_f64());
    for (step, &end) in plan.steps.iter().zip(&stream.ends) {
        let time = seconds(end).map(|seconds| format!(", complete at {seconds:.3} s"));
        writeln!(out, "{}{}", listing::title(step), time.unwrap_or_default())?;
        listing::write(&mut out, &step.reading)?;
        writeln!(out, "  bytes {}", hex::encode_upper(&step.bytes))?;
        if let Some(Spacing { destination, gap, .. }) = step.spacing {
            writeln!(out, "  then nothing to {destination} for {} s", gap.as_secs_f64())?;
        }
    }
    let (mission, length) = (plan.mission, stream.bytes.len());
    let noun = if plan.profile.is_some() { "frame" } else { "unit" };
    write!(out, "{mission}: {} in {length} bytes", listing::count(plan.steps.len(), noun))?;
    if let Some((profile, seconds)) = plan.profile.as_ref().zip(seconds(length)) {
        write!(out, ", {seconds:.3} s at {} bit/s", profile.bit_rate)?;
        if let Some(frame) = &profile.lock_frame {
            write!(out, ", each after the NOP frame {}", hex::encode_upper(frame))?;
        }
    }
    writeln!(out)?;
    out.flush()
}
