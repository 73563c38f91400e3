//! The files and folders that a merge is given.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use framelock_ccsds::frame::{FrameFormat, TransferFrame};

use super::link::Link;
use super::settings::Settings;
use crate::error::{Context, Result, bail, ensure};
use crate::origin::Origin;
use crate::packet_file::{Input, Kind};
use crate::pds;

/// How much of a file of frames is shown to [`Settings::identify`].
const SAMPLE_LEN: u64 = 4 << 20;

/// One input.
pub(super) struct Given {
    /// Its files of packets, each with the link that its name or its folder gives.
    pub(super) packets: Vec<(PathBuf, Option<Link>)>,
    /// Its file of frames: the input itself, or a folder's `frames.bin`.
    pub(super) frames: Option<(PathBuf, Option<Link>)>,
}

impl Given {
    /// Lists the files, and refuses any that cannot be merged.
    pub(super) fn find(settings: &Settings) -> Result<Vec<Self>> {
        // `*.PDS` also names each data set's construction record, which has no packets.
        let name = |path: &PathBuf| path.file_name().unwrap_or_default().to_string_lossy().into();
        let names: Vec<String> = settings.inputs.iter().map(name).collect();
        let is_record = |path: &&PathBuf| pds::is_record_of_any(&name(path), &names);
        let inputs = settings.inputs.iter().filter(|path| !is_record(path));
        let all = inputs.map(|path| Self::at(path, settings));
        let all = all.collect::<Result<Vec<_>>>()?;
        let has_bytes = |path| fs::metadata(path).is_ok_and(|file| file.len() > 0);
        ensure!(
            all.iter().flat_map(Self::files).any(|file| has_bytes(&file.0)),
            "every input is empty"
        );
        Ok(all)
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &(PathBuf, Option<Link>)> {
        self.packets.iter().chain(&self.frames)
    }

    fn at(path: &Path, settings: &Settings) -> Result<Self> {
        let cannot = || format!("cannot read {}", path.display());
        let is_stream = path == Path::new("-")
            || fs::metadata(path)
                .map(|kind| !kind.is_dir() && !kind.is_file())
                .with_context(cannot)?;
        ensure!(
            !is_stream,
            "{} is not a file, and merge reads it again: save it first",
            path.display()
        );
        let with_link = |file: PathBuf, pass: &Origin| {
            let link = Link::of(&pass.for_file(&file), &settings.known);
            (file, link)
        };
        if path.is_dir() {
            let (files, pass) = (packet_files(path).with_context(cannot)?, Origin::of_folder(path));
            ensure!(!files.is_empty(), "{} holds no .pkts or .PDS files", path.display());
            let frames = Some(path.join("frames.bin")).filter(|file| file.is_file());
            let packets = files.into_iter().map(|file| with_link(file, &pass)).collect();
            return Ok(Self { packets, frames: frames.map(|file| with_link(file, &pass)) });
        }
        let input = Input::open(path)?;
        match input.kind() {
            Kind::Frames => {
                let Some(link) = link_of_frames(path, settings.link.as_ref(), settings)? else {
                    bail!(
                        "{} holds transfer frames of an unknown layout, or starts inside one\n  \
                         give their --link, or make packets of it first: framelock decode FILE --out DIR",
                        path.display()
                    );
                };
                return Ok(Self { packets: Vec::new(), frames: Some((path.into(), Some(link))) });
            }
            Kind::Empty => {}
            _ => input.expect(&[Kind::Packets])?,
        }
        Ok(Self { packets: vec![with_link(path.into(), input.origin())], frames: None })
    }
}

/// The link of a file of frames: `expected` if they fit it, or else the one that they show, or a known one.
pub(super) fn link_of_frames(
    path: &Path,
    expected: Option<&Link>,
    settings: &Settings,
) -> Result<Option<Link>> {
    let mut sample = Vec::new();
    Input::open(path)?.take(SAMPLE_LEN).read_to_end(&mut sample)?;
    let fits = |format: FrameFormat| {
        let mut frames = sample.chunks_exact(format.frame_len()).take(4).peekable();
        frames.peek().is_some()
            && frames.all(|bytes| TransferFrame::parse(bytes, &format).is_some())
    };
    let fits = |link: &Link| link.format.is_some_and(fits);
    let shown = || settings.identify.and_then(|identify| identify(&sample)).filter(fits);
    Ok(expected
        .cloned()
        .filter(fits)
        .or_else(shown)
        .or_else(|| settings.known.iter().find(|l| fits(l)).cloned()))
}

/// The packet files in the first of these that has any: `packets/`, `pds/`, the folder itself.
fn packet_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for place in [folder.join("packets"), folder.join("pds"), folder.to_owned()] {
        if !files.is_empty() || !place.is_dir() {
            continue;
        }
        for entry in fs::read_dir(place)? {
            let path = entry?.path();
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if (name.ends_with(".pkts") || pds::is_data_file(&name)) && path.is_file() {
                files.push(path);
            }
        }
    }
    files.sort();
    Ok(files)
}
