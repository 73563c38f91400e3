//! Reading a link file. `docs/links.md` describes each key.

use std::collections::BTreeMap;

use framelock_ccsds::catalog::Catalog;
use framelock_ccsds::demux::Trust;
use framelock_ccsds::frame::{Content, FrameFormat, FrameType};
use framelock_ccsds::{Code, Coding, MARKER, Randomizer, Strength, number};
use serde::Deserialize;

use super::description::Downlink;
use super::error::{LinkError, MAX_LEN, wrong};
use super::packets::{ApidEntry, Apids, PacketKeys};
use super::words::{BASES, CRCS, FRAME_TYPES, Names, RANDOMIZERS, STRENGTHS, Word, is_same_name};

/// The AOS channels whose frames have an OCF.
#[derive(Deserialize)]
#[serde(untagged, expecting = "true, false, or a list of channels such as [1, 2]")]
enum Ocf {
    All(bool),
    Channels(Vec<u8>),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LinkFile {
    spacecraft_id: u16,
    frame_type: Option<Word>,

    marker: Option<Word>,
    randomized: Option<bool>,
    randomizer: Option<Word>,
    reed_solomon: Option<Word>,
    basis: Option<Word>,
    interleave: Option<usize>,
    virtual_fill: Option<usize>,
    frame_length: Option<usize>,

    crc: Option<Word>,
    header_error_control: Option<bool>,
    insert_zone: Option<usize>,
    trailer: Option<usize>,
    ocf: Option<Ocf>,
    #[serde(default)]
    bit_stream_channels: Vec<u8>,
    #[serde(default)]
    private_channels: Vec<u8>,

    mission: Option<String>,
    time_code: Option<Word>,
    #[serde(default)]
    apids: Vec<ApidEntry>,
    #[serde(default)]
    channels: BTreeMap<String, String>,
    #[serde(default)]
    groups: BTreeMap<String, Vec<Apids>>,
}

/// Reads a link file. It starts from the catalog of the one of `known` that has its mission, or
/// else its spacecraft.
pub(super) fn parse(name: &str, text: &str, known: &[Downlink]) -> Result<Downlink, LinkError> {
    if text.len() > MAX_LEN {
        return Err(LinkError::TooLong);
    }
    let file: LinkFile = toml::from_str(text).map_err(|e| LinkError::Syntax(e.to_string()))?;
    let coding = file.coding()?;
    let format = file.format(coding.code())?;
    let states_layout = file.insert_zone.or(file.trailer).is_some()
        || file.ocf.is_some()
        || file.header_error_control.is_some();
    Ok(Downlink {
        name: name.to_owned(),
        catalog: file.catalog(format, coding, known)?,
        trust: if states_layout { Trust::Given } else { Trust::Expected },
        states_crc: file.crc.is_some(),
        ..Downlink::unnamed(format, coding)
    })
}

/// The value of a key that is one of `names`, or `default` if it is left out.
fn choice<T: Copy>(
    key: &'static str,
    word: Option<&Word>,
    names: Names<T>,
    default: T,
) -> Result<T, LinkError> {
    word.map_or(Ok(default), |word| word.choose(key, names))
}

fn conflict<T>(message: impl Into<String>) -> Result<T, LinkError> {
    Err(LinkError::Conflict(message.into()))
}

impl LinkFile {
    fn coding(&self) -> Result<Coding, LinkError> {
        let usual = self.randomized.unwrap_or(true).then_some(Randomizer::Short);
        let randomizer = choice("randomizer", self.randomizer.as_ref(), RANDOMIZERS, usual)?;
        if self.randomized.is_some_and(|randomized| randomized != randomizer.is_some()) {
            return conflict("randomized and randomizer disagree: leave out randomized");
        }
        let marker = self.marker.as_ref().map_or(Ok(MARKER), marker)?;
        Ok(Coding::new(self.code()?).with_marker(marker).with_randomizer_kind(randomizer))
    }

    fn code(&self) -> Result<Code, LinkError> {
        let usual = Some(Strength::Rs223);
        let Some(strength) = choice("reed_solomon", self.reed_solomon.as_ref(), STRENGTHS, usual)?
        else {
            if self.interleave.or(self.virtual_fill).is_some() || self.basis.is_some() {
                return conflict("interleave, virtual_fill and basis need a reed_solomon code");
            }
            return match self.frame_length {
                Some(len) => Ok(Code::uncoded(len)?),
                None => conflict("a link with no reed_solomon code needs a frame_length"),
            };
        };
        let basis = choice("basis", self.basis.as_ref(), BASES, Default::default())?;
        let interleave = self.interleave.unwrap_or(4);
        let with_fill = |fill| Code::reed_solomon(strength, basis, interleave, fill);
        let whole = with_fill(0)?.frame_len();
        let by_length = self.frame_length.map(|len| whole.saturating_sub(len) / interleave);
        let code = match self.virtual_fill {
            Some(fill) => with_fill(fill)?,
            None => with_fill(by_length.unwrap_or(0)).or(with_fill(0))?,
        };
        match self.frame_length {
            Some(len) if len != code.frame_len() => conflict(format!(
                "frame_length is {len}, but interleave {interleave} and virtual_fill {} give {}",
                code.virtual_fill(),
                code.frame_len()
            )),
            _ => Ok(code),
        }
    }

    fn format(&self, code: Code) -> Result<FrameFormat, LinkError> {
        let frame_type =
            choice("frame_type", self.frame_type.as_ref(), FRAME_TYPES, FrameType::Aos)?;
        let mut format = FrameFormat::new(frame_type, self.spacecraft_id, code.frame_len())?
            .with_crc(choice("crc", self.crc.as_ref(), CRCS, Default::default())?)?
            .with_header_error_control(self.header_error_control.unwrap_or(false))?
            .with_layout(self.insert_zone.unwrap_or(0), self.trailer.unwrap_or(0))?;
        let with_ocf = match &self.ocf {
            Some(Ocf::Channels(channels)) => channels.clone(),
            // TM and USLP frames say so themselves.
            Some(Ocf::All(true)) if frame_type == FrameType::Aos => (0..64).collect(),
            _ => Vec::new(),
        };
        for channel in with_ocf {
            format = format.with_ocf(channel, true)?;
        }
        for &channel in &self.bit_stream_channels {
            format = format.with_content(channel, Content::BitStream)?;
        }
        for &channel in &self.private_channels {
            let with_it = format.with_content(channel, Content::Private)?;
            if format.content(channel) == Content::BitStream {
                return conflict(format!(
                    "channel {channel} is in both bit_stream_channels and private_channels"
                ));
            }
            format = with_it;
        }
        Ok(format)
    }

    fn catalog(
        &self,
        format: FrameFormat,
        coding: Coding,
        known: &[Downlink],
    ) -> Result<Catalog, LinkError> {
        let of_mission = |mission: &str| {
            let is_it = |own: &str| is_same_name(own, mission);
            known.iter().map(Downlink::catalog).find(|catalog| catalog.mission().is_some_and(is_it))
        };
        let is_same_spacecraft = |link: &&Downlink| {
            link.is_of(format.frame_type(), format.spacecraft_id())
                && (!link.has_common_id() || link.coding == coding)
        };
        let base = match &self.mission {
            Some(mission) => of_mission(mission),
            None => known.iter().find(is_same_spacecraft).map(Downlink::catalog),
        };
        let mut catalog = base.cloned().unwrap_or_default();
        if let Some(mission) = self.mission.as_ref().filter(|_| base.is_none()) {
            catalog.set_mission(mission);
        }
        let Self { time_code, apids, channels, groups, .. } = self;
        PacketKeys { time_code: time_code.as_ref(), apids, channels, groups }
            .apply(&mut catalog, of_mission("aqua"))?;
        Ok(catalog)
    }
}

/// Reads a number, or eight hex digits in quotes.
fn marker(word: &Word) -> Result<[u8; 4], LinkError> {
    let value = match word {
        Word::Number(value) => u32::try_from(*value).ok(),
        Word::Text(text) => {
            let text = text.replace([' ', '_'], "");
            let digits = Some(number::hex_digits(&text).unwrap_or(&text));
            digits.filter(|digits| digits.len() == 8).and_then(|d| number::parse(&format!("0x{d}")))
        }
        Word::Switch(_) => None,
    };
    // A run of zeros or ones would match a dead receiver at every bit.
    let usable = value.filter(|value| (5..=27).contains(&value.count_ones()));
    let expected = "8 hex digits such as \"1ACFFC1D\", with at least 5 ones and 5 zeros";
    usable.map(u32::to_be_bytes).ok_or_else(|| wrong("marker", word.to_string(), expected))
}
