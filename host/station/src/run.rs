//! A run, from its settings to its result.

use std::time::Instant;

use framelock_ccsds::packet::Apid;
use framelock_decoder::Decoder;
use framelock_missions::emfisis;
use framelock_products::instrument::Instrument;
use framelock_products::output::{Destination, OutputDir};

use crate::closer::Closer;
use crate::context::Context;
use crate::disk::DiskWatch;
use crate::error::{Error, Result};
use crate::input::{Address, Feed, FeedState, Source, Timeouts};
use crate::observer::Observer;
use crate::outlet::Outlets;
use crate::passes::{Folders, Passes};
use crate::settings::{Live, Settings};
use crate::station::Station;
use crate::status::Status;
use crate::writer::{BATCH_LEN, Pool};

/// Bytes that are held for a live input, or little where it can wait. At 150 Mbit/s that is seven
/// seconds of hard bits, and 0.4 s of soft symbols at rate 1/2. Its output is held for three seconds.
const INPUT_BUFFER: usize = 128 << 20;
const LIVE_BUFFER: usize = 64 << 20;
const SMALL_BUFFER: usize = 1 << 20;

/// A run that has its input, its engine and its ports, and has written nothing yet.
pub struct Run {
    settings: Settings,
    context: Context,
    name: String,
    /// There is none for the card's line input.
    source: Option<Source>,
    is_socket: bool,
    decoder: Decoder,
    outlets: Outlets,
    status: Option<Status>,
}

impl Run {
    /// Opens all that a run needs but its folder, so that what cannot work is refused before a pass
    /// is spent on it.
    pub fn open(input: &Address, mut settings: Settings, context: &Context) -> Result<Self> {
        settings.products.options.check()?;
        let Live { service, reconnect, .. } = settings.live;
        let reconnect = if service { Some(std::time::Duration::MAX) } else { reconnect };
        let source = match input {
            Address::Line(wiring) => {
                settings.decoder.line = Some(*wiring);
                None
            }
            _ => Some(
                input.open(Timeouts { reconnect, silence: settings.live.silence() }, context)?,
            ),
        };
        let name = source.as_ref().map_or_else(|| input.to_string(), |source| source.name.clone());
        settings.decoder.live = source.as_ref().is_none_or(|source| source.len.is_none());
        if settings.products.instruments.contains(&Instrument::Emfisis) {
            let [first, last] =
                [emfisis::APIDS.start(), emfisis::APIDS.end()].map(|&n| Apid::new(n));
            let apids = first.zip(last).map(|(first, last)| (first..=last, "EMFISIS".to_owned()));
            settings.decoder.guest_apids.extend(apids);
        }
        let decoder = Decoder::new(settings.decoder.clone())?;
        let outlets = Outlets::open(&settings.live.routes, settings.live.max_subscribers, context)?;
        let status =
            settings.live.status.as_ref().map(|local| Status::serve(local, &name, context));
        let (status, context) = (status.transpose()?, context.clone());
        let is_socket = input.paths().is_empty();
        Ok(Self { settings, context, name, source, is_socket, decoder, outlets, status })
    }

    /// Whether the input is a file, which is decoded as fast as it can be read.
    pub fn is_file(&self) -> bool {
        !self.settings.decoder.live
    }

    /// Decodes the input to `destination`, or as a service to a new folder in it for each pass.
    ///
    /// After a failure, the folders keep all that was decoded before it. An earlier pass is
    /// replaced only once there is a good frame, or input to record.
    pub fn decode_to(self, destination: Destination, observer: &mut dyn Observer) -> Result<()> {
        if self.settings.live.service {
            destination.make()?;
            return self.decode(Folders::Dated(destination), observer);
        }
        let out = self.settings.complete(destination).reserve()?;
        for kind in out.kept() {
            let path = out.path().join(kind.name());
            self.context.log.note(format_args!("keeping {} of an earlier run", path.display()));
        }
        self.decode_in(out, observer)
    }

    /// Decodes the input into a folder that the caller has made, and finishes that.
    pub fn decode_in(self, out: OutputDir, observer: &mut dyn Observer) -> Result<()> {
        self.decode(Folders::One(out), observer)
    }

    fn decode(self, folders: Folders, observer: &mut dyn Observer) -> Result<()> {
        let Self { settings, context, name, source, is_socket, decoder, outlets, status } = self;
        let (settings, context, live) = (&settings, &context, &settings.live);
        let can_wait = !is_socket && !live.service;
        let input_buffer =
            live.buffer.unwrap_or(if can_wait { SMALL_BUFFER } else { INPUT_BUFFER });
        // A pipe can wait for the disk, but its live output should not.
        let feeds_outlets = settings.decoder.live && !live.routes.is_empty();
        let output_buffer =
            if feeds_outlets { live.buffer.unwrap_or(LIVE_BUFFER) } else { 4 * SMALL_BUFFER };
        let pool = Pool::new(output_buffer.div_ceil(BATCH_LEN).max(1));
        let disk = match &folders {
            Folders::Dated(root) => {
                Some(DiskWatch::new(root.path().into(), settings.products.copies()))
            }
            Folders::One(_) => None,
        };
        let mut station = Station {
            settings,
            context,
            decoder,
            passes: Passes::new(folders, &settings.products, outlets, pool, context),
            closer: Closer::new(settings, context, status, disk, observer),
            last_update: Instant::now(),
            has_closed: false,
        };
        station.closer.poll(false);
        let result = match source {
            None => station.decode_line(name),
            Some(file) if file.len.is_some() && !live.service => match station.decode(file) {
                Ok(true) => Err(Error::Stopped(name)),
                result => result.map(drop),
            },
            Some(mut source) => {
                source.may_change_compression = live.service && settings.compression.is_none();
                source.announce(&context.log);
                let feed = Feed::start(source, input_buffer, is_socket, live.silence(), context);
                feed.and_then(|feed| decode_feed(&mut station, &feed))
            }
        };
        let written = station.closer.end();
        station.passes.outlets.wait_for_consumers(&context.stop);
        written.and(result)
    }
}

/// Decodes a live input up to its first silence, or as a service from each silence to the next.
fn decode_feed(station: &mut Station<'_>, feed: &Feed) -> Result<()> {
    if !station.settings.live.service {
        return station.decode(feed.until_silence()).map(drop);
    }
    while !station.closer.must_end {
        match feed.poll()? {
            FeedState::Waiting => {}
            FeedState::Ready => _ = station.decode(feed.until_silence())?,
            FeedState::Ended => break,
        }
        station.closer.poll(false);
    }
    Ok(())
}
