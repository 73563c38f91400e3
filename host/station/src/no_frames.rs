//! The error of an input that gave no frames: what was seen, and what to try.

use std::borrow::Cow;
use std::path::Path;

use framelock_decoder::Diagnosis;
use framelock_products::packet_file::{Compression, Kind};
use indicatif::DecimalBytes;

use crate::error::Error;
use crate::signal::Wrapping;
use crate::summary::FrameSummary;

/// `word` as one word of a shell command.
pub fn quote(word: &str) -> Cow<'_, str> {
    // Only a NUL is refused, which no path or argument has.
    shlex::try_quote(word).unwrap_or(word.into())
}

/// Adds the kinds of file that the decoder does not know.
pub(crate) fn identify(mut diagnosis: Diagnosis) -> Diagnosis {
    let kind = Kind::of(&diagnosis.head);
    if !matches!(kind, Kind::Empty | Kind::Cadus | Kind::Unknown) {
        diagnosis.looks_like.get_or_insert_with(|| kind.to_string());
    }
    diagnosis
}

/// `frames` are those of a link that was given or found. `suggest_inspect` adds that advice.
pub(crate) fn error(
    input: &str,
    wrapping: &Wrapping,
    diagnosis: &Diagnosis,
    frames: Option<FrameSummary>,
    suggest_inspect: bool,
) -> Error {
    let mut lines = vec![format!("no frames in {input} ({} read)", DecimalBytes(diagnosis.bytes))];
    let Wrapping { compression, container } = wrapping;
    let compression = (*compression != Compression::None).then(|| compression.to_string());
    let containers = container.formats.iter().map(|&name| name.to_owned());
    let layers = compression.into_iter().chain(containers).collect::<Vec<_>>().join(" and ");
    if diagnosis.bytes == 0 && !layers.is_empty() {
        lines.push(format!("it is in {layers}, and no bytes came out of that"));
    } else {
        lines.extend(container.all_flows.clone());
        lines.extend(diagnosis.explain());
    }
    if let Some(FrameSummary { uncorrectable, rejected, crc_failed, .. }) = frames {
        if uncorrectable + rejected > 0 {
            lines.push(format!(
                "{uncorrectable} frames were uncorrectable, and {rejected} were rejected"
            ));
        }
        lines.extend((crc_failed > 0).then(|| format!("{crc_failed} frames failed their CRC")));
    }
    if container.formats.contains(&"vita-49") {
        lines.push("it was read as VITA-49; --unwrap no takes the bytes as they are".into());
    }
    let file = Path::new(input).is_file().then(|| quote(input));
    match (Kind::of(&diagnosis.head), file) {
        _ if diagnosis.period.is_some() && !suggest_inspect => {}
        (Kind::Packets, file) if diagnosis.period.is_none() => {
            let file = file.unwrap_or("FILE".into());
            lines.push(format!(
                "for tables and pictures: framelock instrument aqua|emfisis {file} --out DIR"
            ));
            lines
                .push(format!("for a file of each APID, or PDS: framelock merge {file} --out DIR"));
        }
        (kind @ (Kind::EmfisisFrames | Kind::AceFrames | Kind::ConstructionRecord), _) => {
            lines.push(kind.remedy().to_owned());
        }
        (_, Some(file)) if suggest_inspect && diagnosis.bytes > 0 => {
            lines.push(format!("try: framelock inspect {file}"));
        }
        _ => {}
    }
    Error::NoFrames(lines.join("\n  "))
}
