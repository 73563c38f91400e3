//! What was seen of an input that gave no frames.

use framelock_ccsds::convolution::Rate;
use framelock_ccsds::frame::FrameType;
use framelock_ccsds::{Code, soft};
use serde::Serialize;

use super::headers::Spacecraft;
use super::layout::{Layout, Plausible};
use super::reading::Reading;
use super::unmarked;
use super::vote::MANY;
use crate::form::{Form, FormHints};
use crate::link::Downlink;
use crate::packing::Packing;

/// The first 32 bits of the markers of turbo and LDPC codes (CCSDS 131.0-B, section 9).
const TURBO_MARKERS: [[u8; 4]; 2] = [[0x03, 0x47, 0x76, 0xC7], [0x25, 0xD5, 0xC0, 0xCE]];

/// In less input than this, noise seldom makes an exact marker under any reading.
const SHORT_INPUT: u64 = 32 << 10;

/// With fewer bytes than this, their spread says nothing.
const FEWEST_BYTES: usize = 2048;

/// What Reed-Solomon made of the blocks after the markers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Blocks {
    #[default]
    Unknown,
    /// They pass this code, and are not transfer frames.
    NotFrames(Code),
    /// They are taken to have this code, and fail it.
    Failing(Code),
}

/// What a trial saw.
#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    /// The markers in the sample, the bits between most of them, and those with no wrong bit.
    pub(super) markers: usize,
    pub(super) spacing: Option<u64>,
    pub(super) exact_markers: usize,
    /// Whether the input has no markers, and these stand for its headers.
    pub(super) are_put_back: bool,
    /// The spacecraft that the uncorrected headers name.
    pub(super) spacecraft: Option<Spacecraft>,
    pub(super) blocks: Blocks,
}

impl Evidence {
    /// Keeps whichever says more.
    pub(super) fn add(&mut self, other: Self) {
        let rank = |it: &Self| (it.spacing.is_some() && !it.are_put_back, it.markers);
        if rank(&other) > rank(self) && (!other.are_put_back || other.spacecraft.is_some()) {
            *self = other;
        }
    }
}

/// What the scouts saw that led to no trial.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Signs {
    /// The rate of a convolutional code.
    pub(super) convolution: Option<Rate>,
    /// The bytes after which some 32 bits come again and again.
    pub(super) repeat: Option<usize>,
    /// Whether some of the input's bytes were less evenly spread than noise is.
    pub(super) is_uneven: bool,
    /// Whether only the form that the user gave was looked for.
    pub(super) is_narrowed: bool,
}

/// What was seen of an input where it gave no frames.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Diagnosis {
    /// Bytes looked at.
    pub bytes: u64,
    /// The most markers in one sample.
    pub markers: usize,
    /// The bytes between most of them.
    pub period: Option<usize>,
    /// The spacecraft that the headers name.
    pub spacecraft_id: Option<u16>,
    /// What the start of the input looks like, if that is something other than a downlink.
    pub looks_like: Option<String>,
    /// The first 64 KiB of the input, for a caller that knows more kinds of file.
    #[serde(skip)]
    pub head: Vec<u8>,
    /// The name of the link that was given, with its spacecraft and its bytes between markers.
    #[serde(skip)]
    expected: Option<(String, u16, usize)>,
    /// Whether the frames of that spacecraft were good.
    #[serde(skip)]
    has_other_frames: bool,
    #[serde(skip)]
    evidence: Evidence,
    #[serde(skip)]
    signs: Signs,
}

/// `number` with a comma before each three digits.
fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

impl Diagnosis {
    pub(super) fn new(
        bytes: u64,
        head: &[u8],
        (evidence, signs): (&Evidence, Signs),
        given: Option<(&Downlink, Form)>,
        other: Option<(&Downlink, Form)>,
    ) -> Self {
        let stuck = head.first().filter(|&first| head.iter().all(|byte| byte == first));
        let expected = |(link, form): (&Downlink, Form)| {
            (link.name().to_owned(), link.spacecraft_id(), form.coding.period())
        };
        let spacing = evidence.spacing.filter(|bits| bits % 8 == 0 && !evidence.are_put_back);
        let named = evidence.spacecraft.map(|spacecraft| spacecraft.id);
        Self {
            bytes,
            markers: if evidence.are_put_back { 0 } else { evidence.markers },
            period: (other.map(|(_, form)| form.coding.period()))
                .or(spacing.map(|bits| bits as usize / 8)),
            spacecraft_id: other.map(|(link, _)| link.spacecraft_id()).or(named),
            looks_like: stuck
                .map(|byte| format!("a stuck receiver: it starts with nothing but 0x{byte:02X}")),
            head: head.to_vec(),
            expected: given.map(expected),
            has_other_frames: other.is_some(),
            evidence: evidence.clone(),
            signs,
        }
    }

    /// One line for each thing that explains why no frames were found, or none of the link that was given.
    pub fn explain(&self) -> Vec<String> {
        let mut lines = Vec::new();
        match (self.period, &self.expected) {
            _ if self.bytes == 0 => lines.push("the input is empty".to_owned()),
            (Some(period), Some((name, _, own))) if period != *own => lines.push(format!(
                "markers repeat every {} bytes, but link {name} expects {}",
                grouped(period as u64),
                grouped(*own as u64)
            )),
            _ if self.has_other_frames => {}
            _ => lines.push(self.of_markers().unwrap_or_else(|| self.of_the_rest())),
        }
        lines.extend(self.of_headers().filter(|_| self.has_other_frames || !self.is_by_chance()));
        if self.signs.is_narrowed
            && self.bytes > 0
            && self.evidence.spacing.is_none()
            && !self.has_other_frames
        {
            lines.push(
                "only the form that the flags give was tried; without them it is detected".into(),
            );
        }
        lines.extend(self.looks_like.iter().map(|kind| format!("it looks like {kind}")));
        lines
    }

    /// Whether this is another kind of file, in which what looks like markers or headers is an accident.
    fn is_by_chance(&self) -> bool {
        let Evidence { markers, exact_markers, are_put_back, .. } = self.evidence;
        (are_put_back || 2 * exact_markers < markers)
            && (self.looks_like.is_some() || unmarked::is_text(&self.head))
    }

    /// What the markers and the blocks after them show, if they are more than noise would make.
    fn of_markers(&self) -> Option<String> {
        let Evidence { markers, spacing, exact_markers, are_put_back, blocks, .. } = self.evidence;
        let seen = match spacing {
            _ if self.is_by_chance() => return None,
            Some(bits) if are_put_back => {
                format!(
                    "frame headers repeat every {} bytes, with no markers",
                    grouped(bits / 8 - 4)
                )
            }
            Some(bits) if bits % 8 == 0 => {
                format!("markers repeat every {} bytes", grouped(bits / 8))
            }
            Some(bits) => format!("markers repeat every {} bits, not whole bytes", grouped(bits)),
            None if are_put_back => return None,
            None if markers >= MANY => "sync markers stand at irregular distances".to_owned(),
            None if exact_markers + usize::from(self.bytes < SHORT_INPUT) > 1 => {
                let few = "sync markers are few, with no good frame after them";
                return Some(format!("{few}: the frames are cut short or damaged"));
            }
            None => return None,
        };
        Some(match blocks {
            Blocks::Unknown => format!("{seen}, and no known code fits what follows them"),
            Blocks::NotFrames(code) => format!(
                "{seen}, and the blocks pass {code}, but they are not AOS, TM or USLP frames"
            ),
            Blocks::Failing(code) => format!(
                "{seen}, but no frame passes {code}: they have too many errors, or another code"
            ),
        })
    }

    /// What an input without markers is.
    fn of_the_rest(&self) -> String {
        const NO_MARKER: &str = "there is no sync marker in any form that was tried";
        let head = &self.head[..];
        let sniffed = soft::sniff(head);
        let is_long_enough = head.len() >= FEWEST_BYTES;
        if self.has_turbo_marker() {
            "it has the sync marker of a turbo or LDPC code, which framelock does not decode".into()
        } else if self.looks_like.is_some() {
            NO_MARKER.into()
        } else if unmarked::is_text(head) {
            format!("{NO_MARKER}: this is text")
        } else if let Some(rate) = self.signs.convolution {
            format!(
                "the symbols have a convolutional code of rate {rate}, with no sync marker in it"
            )
        } else if let Some(period) = self.signs.repeat {
            format!(
                "{NO_MARKER}; a pattern repeats every {} bytes, but no frames that can be checked follow it",
                grouped(period as u64)
            )
        } else if !is_long_enough {
            format!("{NO_MARKER}, and the input is too short to tell what it is")
        } else if sniffed.is_uniform && !self.signs.is_uneven {
            format!("{NO_MARKER}: the bytes are random, as noise or encrypted data is")
        } else if is_soft_noise(head) {
            format!(
                "{NO_MARKER}: the bytes look like soft symbols of noise, or of too weak a signal"
            )
        } else {
            format!("{NO_MARKER}; the bytes are not random, so this may be another kind of data")
        }
    }

    fn has_turbo_marker(&self) -> bool {
        let allowed = Layout::allowed(&FormHints::default());
        Plausible::among(&allowed, &self.head, &[]).layouts.into_iter().any(|layout| {
            let reading = Reading::of(layout.form());
            let bits = reading.bits(&self.head);
            let found = |marker| reading.with_marker(marker).markers(&bits, &mut Vec::new());
            TURBO_MARKERS.into_iter().any(|marker| found(marker).len() >= 4)
        })
    }

    /// Whose the headers are.
    fn of_headers(&self) -> Option<String> {
        let id = self.spacecraft_id?;
        let frame_type = self.evidence.spacecraft.map(|it| format!("{} ", it.frame_type));
        let named = format!("the {}headers name spacecraft {id}", frame_type.unwrap_or_default());
        let is_uslp = self.evidence.spacecraft.is_some_and(|it| it.frame_type == FrameType::Uslp)
            && self.evidence.markers >= MANY;
        Some(match (&self.expected, self.evidence.blocks) {
            (Some((name, own, _)), _) if self.has_other_frames => {
                format!("the frames are from spacecraft {id}, but link {name} expects {own}")
            }
            _ if self.evidence.spacing.is_none() && is_uslp => {
                format!("{named}; frames that vary in length are not read")
            }
            (_, Blocks::Failing(_)) => {
                format!("{named}; if the parity is stripped or spoilt, give --parity no")
            }
            _ if self.evidence.are_put_back => {
                format!("{named}; if these are frames, describe them in a file for --link")
            }
            _ => format!(
                "{named}; to take the frames unchecked, give --parity no, \
                 and their layout with --link if they are wrapped"
            ),
        })
    }
}

/// Whether `bytes` are soft symbols whose signs are random.
fn is_soft_noise(bytes: &[u8]) -> bool {
    let allowed = Layout::allowed(&FormHints::default());
    let layouts = Plausible::among(&allowed, bytes, &[]).layouts;
    let unpacked = allowed.iter().filter(|layout| layout.packing == Packing::Unpacked);
    let unpacked = unpacked.filter(|_| bytes.iter().all(|&byte| byte <= 1));
    unpacked.chain(layouts.first()).any(|layout| {
        let signs = Reading::of(layout.form()).bits(bytes);
        soft::sniff(&signs).is_uniform
    })
}
