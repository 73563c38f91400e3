//! `framelock uplink send`.

use std::io::{self, Write};
use std::num::NonZeroU8;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, bail};
use framelock_ccsds::tc::fop;
use framelock_ccsds::tc::session::{Outcome, Settings};
use framelock_missions::uplink::Step;
use framelock_station::input::{Address, Timeouts};
use framelock_station::net::Endpoint;
use framelock_station::uplink::{self, Downlink, Sender};
use serde_json::json;

use super::listing;
use super::values::{address, seconds};
use crate::console;
use crate::engine::Choice;

/// Send a plan under COP-1, and report the outcome of each command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  framelock uplink send plan.toml --to tcp://127.0.0.1:7700")]
pub(super) struct Args {
    /// The commands to send
    #[arg(value_name = "PLAN.toml")]
    plan: PathBuf,
    /// The modulator, or `framelock uplink spacecraft`
    #[arg(long, value_name = "tcp://HOST:PORT", value_parser = address)]
    to: Endpoint,
    /// The live downlink, as for `framelock decode` [default: what comes back from --to]
    #[arg(long, value_name = "INPUT", value_parser = crate::flags::address_parser())]
    downlink: Option<Address>,
    /// The downlink's link
    #[arg(long, value_name = "NAME|FILE.toml", default_value = "aqua-s")]
    link: String,
    /// The downlink's real-time virtual channel [default: the first that has a CLCW]
    #[arg(long, value_name = "VCID", value_parser = clap::value_parser!(u8).range(0..63))]
    clcw_channel: Option<u8>,
    #[command(flatten)]
    engine: Choice,
    /// The most frames that may await acknowledgement
    #[arg(long, value_name = "FRAMES", default_value = "10")]
    window: NonZeroU8,
    /// How long to wait for acknowledgement before sending again
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    timeout: Duration,
    /// How often one frame may be sent
    #[arg(long, value_name = "TIMES", default_value = "10")]
    transmission_limit: NonZeroU8,
    /// Stop when nothing has been accepted for this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    give_up: Duration,
    /// The pace of the bits; raise it only for a rehearsal [default: the plan's]
    #[arg(long, value_name = "BITS/S", value_parser = clap::value_parser!(u32).range(1..))]
    bit_rate: Option<u32>,
    /// Send a plan of Type-B frames without waiting for any CLCW
    #[arg(long)]
    blind: bool,
    /// Print a line of JSON for each command
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let context = console::context();
    let plan = uplink::load_plan(&args.plan, &context.log)?.plan;
    let Args { window, timeout, transmission_limit, .. } = *args;
    let fop = fop::Settings { window, timeout, transmission_limit, suspend: false };
    let mut settings = Settings::new(fop, args.give_up);
    settings.blind = args.blind;
    let sender = Sender::new(&plan, settings, args.bit_rate)?;

    let mut decoding = framelock_decoder::Settings::default();
    decoding.link = Some(framelock_station::open_link(&args.link)?);
    (decoding.engine, decoding.device) = (args.engine.engine.into(), args.engine.device.clone());
    let downlink = Downlink::new(decoding, args.clcw_channel)?;
    let timeouts = Timeouts { reconnect: Some(args.give_up), ..Timeouts::default() };
    let source = args.downlink.as_ref().map(|input| input.open(timeouts, &context)).transpose()?;
    source.iter().for_each(|source| source.announce(&context.log));

    context.stop.catch_signals()?;
    let sent = sender.run(&args.to, downlink, source, &context, |index, outcome| {
        print(index, &plan.steps[index], outcome, args.json)
    })?;
    console::note(format_args!(
        "{} accepted, {} refused, {} unknown; {} sent",
        sent.accepted,
        sent.refused,
        sent.unknown,
        listing::count(sent.frames, "frame")
    ));
    sent.failure.map_or(Ok(()), |reason| bail!("the plan stopped: {reason}"))
}

fn print(index: usize, step: &Step, outcome: Outcome, json: bool) -> io::Result<()> {
    let (outcome, reason) = match outcome {
        Outcome::Accepted => ("accepted", None),
        Outcome::Refused(reason) => ("refused", Some(reason)),
        Outcome::Unknown(reason) => ("unknown", Some(reason)),
        _ => ("unknown", None),
    };
    if json {
        let (line, name) = (step.line, listing::name(step));
        let fields = json!({
            "index": index, "line": line, "name": name, "outcome": outcome, "reason": reason
        });
        return writeln!(io::stdout(), "{fields}");
    }
    let reason = reason.map(|reason| format!(" ({reason})")).unwrap_or_default();
    writeln!(io::stdout(), "{outcome:8}  {}{reason}", listing::title(step))
}
