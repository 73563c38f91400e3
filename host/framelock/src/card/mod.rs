//! `framelock card`.

mod selftest;

use std::fs;
use std::io::{self, Write};

use anyhow::{Context, Result};
use framelock_driver::vfio;

use crate::output::Destination;

const VERILOG_FILE: &str = "framelock_core.v";

/// List and test PCIe cards, or write the gateware as Verilog
#[derive(clap::Args)]
#[command(after_help = "Example:\n  framelock card selftest --engine sim")]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Show each card in this machine, and what keeps it from being used
    #[command(after_help = "Example:\n  framelock card list")]
    List,
    /// Send known damaged frames through the gateware, check every one, and report the rate
    #[command(after_help = "Example:\n  framelock card selftest --device 0000:03:00.0")]
    Selftest(selftest::Args),
    /// Write the core as one Verilog file, for use in another design
    #[command(after_help = "Example:\n  framelock card verilog --out rtl")]
    Verilog(VerilogArgs),
}

#[derive(clap::Args)]
struct VerilogArgs {
    #[command(flatten)]
    destination: Destination,
    /// Bytes that the decoder takes in a clock. 1 is the small core, which has no Viterbi decoder
    #[arg(long, value_name = "N", default_value = "4", value_parser = ["1", "2", "4", "8"])]
    lanes: String,
}

pub(crate) fn run(args: Args) -> Result<()> {
    match args.command {
        Command::List => list(),
        Command::Selftest(args) => selftest::run(&args),
        Command::Verilog(args) => write_verilog(&args),
    }
}

fn list() -> Result<()> {
    let cards = vfio::list()?;
    let mut out = io::stdout().lock();
    if cards.is_empty() {
        let (vendor, device) = (framelock_abi::PCI_VENDOR, framelock_abi::PCI_DEVICE);
        writeln!(out, "no framelock card (PCI id {vendor:04x}:{device:04x}) in this machine")?;
    }
    for card in cards {
        writeln!(
            out,
            "{}  driver {}  IOMMU group {}  link {}",
            card.address,
            card.driver.as_deref().unwrap_or("none"),
            card.iommu_group.map_or("none".into(), |group| group.to_string()),
            card.link.as_deref().unwrap_or("unknown"),
        )?;
        let state = card.fault.map_or("ready".into(), |fault| fault.to_string());
        state.lines().try_for_each(|line| writeln!(out, "  {line}"))?;
    }
    Ok(())
}

fn write_verilog(VerilogArgs { destination, lanes }: &VerilogArgs) -> Result<()> {
    let path = destination.out.join(VERILOG_FILE);
    destination.settings().check()?;
    let verilog = match lanes.parse()? {
        framelock_hdl::LANES => framelock_sim::VERILOG.to_owned(),
        lanes => framelock_hdl::verilog_with_lanes(lanes).context("no core has so many lanes")?,
    };
    fs::create_dir_all(&destination.out)
        .and_then(|()| fs::write(&path, verilog))
        .with_context(|| format!("cannot write {}", path.display()))?;
    Ok(writeln!(io::stdout(), "{}", path.display())?)
}
