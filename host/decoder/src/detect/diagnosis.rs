//! What was seen of an input that gave no frames.

use serde::Serialize;

use crate::form::Form;
use crate::link::Downlink;

/// What a failed trial did see.
#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    /// The markers in the sample, and the bytes between most of them.
    pub(super) markers: usize,
    pub(super) period: Option<usize>,
    /// The spacecraft that the uncorrected headers name.
    pub(super) spacecraft_id: Option<u16>,
}

impl Evidence {
    /// Keeps whichever says more.
    pub(super) fn add(&mut self, other: Self) {
        if other.markers > self.markers {
            *self = other;
        }
    }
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
}

/// `number` with a comma before each three digits.
fn grouped(number: usize) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

impl Diagnosis {
    pub(super) fn new(
        bytes: u64,
        head: &[u8],
        evidence: &Evidence,
        given: Option<(&Downlink, Form)>,
        other: Option<(&Downlink, Form)>,
    ) -> Self {
        let stuck = head.first().filter(|&first| head.iter().all(|byte| byte == first));
        let expected = |(link, form): (&Downlink, Form)| {
            (link.name().to_owned(), link.spacecraft_id(), form.coding.period())
        };
        Self {
            bytes,
            markers: evidence.markers,
            period: other.map(|(_, form)| form.coding.period()).or(evidence.period),
            spacecraft_id: other.map(|(link, _)| link.spacecraft_id()).or(evidence.spacecraft_id),
            looks_like: stuck
                .map(|byte| format!("a stuck receiver: it starts with nothing but 0x{byte:02X}")),
            head: head.to_vec(),
            expected: given.map(expected),
            has_other_frames: other.is_some(),
        }
    }

    /// One line for each thing that explains why no frames were found, or none of the link that was given.
    pub fn explain(&self) -> Vec<String> {
        let mut lines = Vec::new();
        match (self.period, &self.expected) {
            _ if self.bytes == 0 => lines.push("the input is empty".to_owned()),
            (Some(period), Some((name, _, own))) if period != *own => lines.push(format!(
                "markers repeat every {} bytes, but link {name} expects {}",
                grouped(period),
                grouped(*own)
            )),
            _ if self.has_other_frames => {}
            (Some(period), _) => lines.push(format!(
                "markers repeat every {} bytes, and no known code fits what follows them",
                grouped(period)
            )),
            _ if self.markers > 0 => lines.push(
                "sync markers are few and irregular, with no good frame after them: \
                 this is noise, or a frame cut short"
                    .to_owned(),
            ),
            _ => lines.push(
                "there is no sync marker in any form that was tried: this is noise, or not a downlink"
                    .to_owned(),
            ),
        }
        lines.extend(self.spacecraft_id.map(|id| match &self.expected {
            Some((name, own, _)) if self.has_other_frames => {
                format!("the frames are from spacecraft {id}, but link {name} expects {own}")
            }
            _ => format!(
                "the headers name spacecraft {id}; if the parity is stripped, \
                 give its layout with --link, and --parity no"
            ),
        }));
        lines.extend(self.looks_like.iter().map(|kind| format!("it looks like {kind}")));
        lines
    }
}
