//! A short look at an input: what it is, and how to decode it.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use framelock_ccsds::time::Utc;
use framelock_decoder::{Decoder, Diagnosis, Downlink, Statistics};
use serde::Serialize;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::input::{Address, Chunk, Ending, Feed, Input, Timeouts};
use crate::no_frames;
use crate::settings::Settings;
use crate::signal::{self, Signal};
use crate::summary::{self, Summary};
use crate::verdict::Verdict;

/// How long the input is read for, from its first byte.
const READ_FOR: Duration = Duration::from_millis(1500);

/// How far a live input is read ahead.
const BUFFER: usize = 8 << 20;

/// What a short look at an input found.
#[non_exhaustive]
pub struct Inspection {
    /// The first link that was given or found.
    pub link: Option<LinkInspection>,
    /// What was seen where there were no frames.
    pub diagnosis: Diagnosis,
    /// Why there is no good frame, if there is none.
    pub failure: Option<Error>,
}

/// A link in the part of an input that was read.
#[derive(Serialize)]
#[non_exhaustive]
pub struct LinkInspection {
    /// Its counts.
    #[serde(flatten)]
    pub summary: Summary,
    /// What it sends.
    #[serde(skip)]
    pub downlink: Arc<Downlink>,
    /// Bytes of the input, as it is stored.
    pub bytes_read: u64,
    /// Whether the whole input was read.
    pub complete: bool,
    /// Where the first good frame starts.
    pub bit_offset: u64,
    /// Whether that frame was inverted.
    pub inverted: bool,
    /// The bytes of a frame.
    pub frame_length: usize,
    /// The bytes of a frame with whatever it has of its marker and parity.
    pub cadu_length: usize,
    /// The codewords in a frame.
    pub interleave: usize,
    /// The symbols by which each is shortened.
    pub virtual_fill: usize,
    /// The share of the good frames' Reed-Solomon symbols that were corrected.
    pub symbol_error_rate: f64,
    /// The time in the first packet of the largest APID that has times.
    #[serde(serialize_with = "summary::time")]
    pub first: Option<Utc>,
    /// The time in its last packet.
    #[serde(serialize_with = "summary::time")]
    pub last: Option<Utc>,
}

/// Decodes `input` for a second and a half at most, and writes nothing.
pub fn inspect(input: &Address, settings: &Settings, context: &Context) -> Result<Inspection> {
    let mut source = input.open(Timeouts::ONE_CONNECTION, context)?;
    let mut decoder = settings.decoder.clone();
    decoder.live = source.len.is_none();
    if decoder.live {
        source.announce(&context.log);
        let feed = Feed::start(source, BUFFER, false, None, context)?;
        source = feed.wait().map(|_| feed.until_silence())?;
    }
    let name = source.name.clone();
    let mut signal = signal::open(source, settings)?;
    let mut decoder = Decoder::new(decoder)?;
    let ending = decode_briefly(&mut signal, &mut decoder)?;

    let wrapping = signal.wrapping();
    let summarize = |statistics: &mut Statistics| {
        // Where a short look happens to stop is of no interest.
        statistics.notices.retain(|notice| !notice.is_about_the_end());
        Summary::new(statistics, settings.decoder.engine, &wrapping)
    };
    let mut links = decoder.links().filter_map(|link| decoder.statistics(link));
    let link = links.next().map(|mut statistics| {
        let mut summary = summarize(&mut statistics);
        summary.also = links.map(|mut other| summarize(&mut other).as_other(None)).collect();
        summary.warnings.extend(wrapping.container.warnings.iter().cloned());
        if wrapping.container.is_loss() {
            summary.assessment.add(Verdict::Incomplete, "gaps in the input".into());
        }
        let bytes_read = signal.consumed().load(Ordering::Relaxed);
        LinkInspection::new(summary, &statistics, bytes_read, ending.as_ref())
    });
    if link.is_none() {
        wrapping.container.warnings.iter().for_each(|warning| context.log.warn(warning));
    }
    let diagnosis = no_frames::identify(decoder.diagnosis());
    let failure = match (link.as_ref().map(|link| link.summary.frames), ending) {
        (Some(frames), _) if frames.good > 0 => None,
        (_, Some(Ending::Failed(error))) => Some(error),
        (frames, _) => Some(no_frames::error(&name, &wrapping, &diagnosis, frames, false)),
    };
    Ok(Inspection { link, diagnosis, failure })
}

/// Returns how the input ended, unless the time ran out first.
fn decode_briefly(input: &mut dyn Input, decoder: &mut Decoder) -> Result<Option<Ending>> {
    let (start, mut ending) = (Instant::now(), None);
    while ending.is_none() && start.elapsed() < READ_FOR {
        match input.next() {
            Chunk::Bytes(bytes) => decoder.push(bytes, |_| {})?,
            Chunk::Gap => decoder.gap(),
            Chunk::Received(_) | Chunk::Nothing | Chunk::Pause => {}
            Chunk::End(end) => ending = Some(end),
        }
    }
    decoder.finish(|_| {})?;
    Ok(ending)
}

impl LinkInspection {
    fn new(
        mut summary: Summary,
        statistics: &Statistics,
        bytes_read: u64,
        ending: Option<&Ending>,
    ) -> Self {
        let trouble = match ending {
            Some(Ending::Cut) => Some("the input is cut short".to_owned()),
            Some(Ending::Failed(error)) => Some(error.to_string()),
            Some(Ending::Clean | Ending::Growing) | None => None,
        };
        if let Some(trouble) = trouble {
            summary.assessment.add(Verdict::Incomplete, trouble.clone());
            summary.warnings.push(trouble);
        }
        if summary.frames.good == 0 {
            summary.assessment.add(Verdict::Failed, "no good frames".into());
        }
        let (coding, code) = (statistics.form.coding, statistics.form.coding.code());
        let framelock_decoder::FirstFrame { bit_offset, inverted, .. } =
            statistics.first_frame.unwrap_or_default();
        let (first, last) = summary.time_span().unzip();
        let symbols = summary.frames.good.max(1) * coding.block_len() as u64;
        Self {
            downlink: Arc::clone(&statistics.downlink),
            bytes_read,
            complete: matches!(ending, Some(Ending::Clean | Ending::Cut)),
            bit_offset,
            inverted,
            frame_length: code.frame_len(),
            cadu_length: if statistics.form.has_markers() {
                coding.cadu_len()
            } else {
                coding.block_len()
            },
            interleave: code.interleave(),
            virtual_fill: code.virtual_fill(),
            symbol_error_rate: summary.frames.symbols_corrected as f64 / symbols as f64,
            first,
            last,
            summary,
        }
    }
}
