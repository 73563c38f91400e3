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
    Verilog(Destination),
}

pub(crate) fn run(args: Args) -> Result<()> {
    match args.command {
        Command::List => list(),
        Command::Selftest(args) => selftest::run(&args),
        Command::Verilog(destination) => write_verilog(&destination),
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

fn write_verilog(destination: &Destination) -> Result<()> {
    let path = destination.out.join(VERILOG_FILE);
    destination.settings().check()?;
    fs::create_dir_all(&destination.out)
        .and_then(|()| fs::write(&path, framelock_sim::VERILOG))
        .with_context(|| format!("cannot write {}", path.display()))?;
    Ok(writeln!(io::stdout(), "{}", path.display())?)
}
