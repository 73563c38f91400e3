//! `framelock uplink spacecraft`.

use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Context, Result};
use framelock_station::net::Endpoint;
use framelock_station::uplink::{Counts, Rehearsal, Spacecraft};

use super::listing::{self, count};
use super::mission;
use super::values::{address, seconds};
use crate::console;

/// Play the spacecraft: FARM-1 behind a bad link, answering with S-band frames
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    framelock uplink spacecraft --plan plan.toml --loss 0.2 --once &\n  \
    framelock uplink send plan.toml --to tcp://127.0.0.1:7700")]
pub(super) struct Args {
    #[command(flatten)]
    receiver: mission::Receiver,
    /// Where to listen; port 0 takes any that is free
    #[arg(long, value_name = "ADDR:PORT", default_value = "127.0.0.1:7700", value_parser = address)]
    listen: Endpoint,
    /// The share of CLTUs, and of downlink frames, that are lost
    #[arg(long, value_name = "0..1", default_value = "0", value_parser = share)]
    loss: f64,
    /// The share of bits that are flipped, each way
    #[arg(long, value_name = "0..1", default_value = "0", value_parser = share)]
    bit_errors: f64,
    /// The seed of the losses and errors
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The sequence number that each FARM expects first
    #[arg(long, value_name = "V(R)", default_value_t = 0)]
    first_sequence: u8,
    /// Lock out once, after accepting this many frames; 0 starts locked out
    #[arg(long, value_name = "FRAMES")]
    lockout_after: Option<usize>,
    /// The time between downlink frames
    #[arg(long, value_name = "SECONDS", default_value = "0.125", value_parser = seconds)]
    frame_interval: Duration,
    /// Exit when the first connection closes
    #[arg(long)]
    once: bool,
    /// Print a line of JSON for each accepted frame
    #[arg(long)]
    json: bool,
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("give 0 to 1: 0.2 is 20%")
}

pub(super) fn run(args: &Args) -> Result<()> {
    let reader = args.receiver.reader()?;
    let Args { loss, bit_errors, seed, first_sequence, lockout_after, frame_interval, .. } = *args;
    let bch = reader.profile().map(|profile| args.receiver.mode(profile));
    let rehearsal =
        Rehearsal { loss, bit_errors, seed, first_sequence, lockout_after, frame_interval, bch };
    let mut spacecraft = Spacecraft::new(reader, rehearsal, console::context().log)?;
    let (listener, address) = args.listen.listen()?;
    console::note(format_args!("listening on tcp://{address}"));
    loop {
        let (socket, _) = listener.accept().context("cannot take a connection")?;
        let Counts { accepted, discarded, invalid, lost_up, sent_down, lost_down, .. } = spacecraft
            .serve(socket, |number, reading| {
                let mut out = io::stdout().lock();
                if args.json {
                    return writeln!(out, "{}", serde_json::to_string(reading)?);
                }
                writeln!(out, "accepted frame {number}")?;
                listing::write(&mut out, reading)
            })?;
        console::note(format_args!(
            "uplink: {accepted} accepted, {discarded} discarded, {invalid} invalid, {lost_up} lost; \
             downlink: {}, {lost_down} lost",
            count(sent_down, "frame")
        ));
        if args.once {
            return Ok(());
        }
    }
}
