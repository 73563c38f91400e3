//! The flags for a live input and for live output.

use std::time::Duration;

use framelock_station::net::Endpoint;
use framelock_station::{Route, Settings, Unit};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Running a station")]
pub(super) struct LiveFlags {
    /// Run until stopped, and make a new folder inside --out for each pass
    #[arg(long, conflicts_with = "overwrite")]
    service: bool,
    /// End a live pass after this long without a good frame [default: 30 with --service, or else never]
    #[arg(long, value_name = "SECONDS", value_parser = |text: &str| seconds(text, 0.1))]
    silence: Option<Duration>,
    /// Wait this long for a TCP sender to come back [default: 10 for tcp://, 0 for tcp-listen://]
    #[arg(long, value_name = "SECONDS", value_parser = |text: &str| seconds(text, 0.0))]
    #[arg(conflicts_with = "service")]
    reconnect: Option<Duration>,
    /// Keep the input, exactly as it came, in raw.bin
    #[arg(long)]
    record: bool,
    /// Hold this much live input while the disk is slow [default: 128, or 1 for a pipe without --service]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u16).range(1..))]
    buffer: Option<u16>,
    /// Serve the live report, and /metrics, at ADDR:PORT; a port alone is on loopback
    #[arg(long, value_name = "ADDR")]
    status: Option<Endpoint>,

    /// Send frames to tcp://HOST:PORT, tcp-listen://ADDR:PORT or udp://HOST:PORT; add ,channel=30,35 to choose; may be repeated
    #[arg(long, value_name = "URL", help_heading = "Live output")]
    #[arg(value_parser = |text: &str| Route::parse(Unit::Frames, text))]
    send_frames: Vec<Route>,
    /// Send packets likewise; add ,apid=64,404-420 or ,channel=30 to choose; may be repeated
    #[arg(long, value_name = "URL", help_heading = "Live output")]
    #[arg(value_parser = |text: &str| Route::parse(Unit::Packets, text))]
    send_packets: Vec<Route>,
    /// The most subscribers on each tcp-listen:// port
    #[arg(long, value_name = "COUNT", help_heading = "Live output", default_value_t = 16)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..))]
    max_subscribers: u8,
}

fn seconds(text: &str, least: f64) -> Result<Duration, String> {
    let number = text.trim().parse().ok().filter(|&number| number >= least);
    let time = number.and_then(|number| Duration::try_from_secs_f64(number).ok());
    time.ok_or_else(|| format!("expected a number of seconds, {least} or more"))
}

impl LiveFlags {
    pub(super) fn apply(self, settings: &mut Settings) {
        settings.products.record = self.record;
        let live = &mut settings.live;
        live.service = self.service;
        live.silence = self.silence;
        live.reconnect = self.reconnect;
        live.buffer = self.buffer.map(|mib| usize::from(mib) << 20);
        live.status = self.status;
        live.routes = [self.send_frames, self.send_packets].concat();
        live.max_subscribers = self.max_subscribers;
    }
}
