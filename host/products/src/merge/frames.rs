//! Choosing, for each input, between its packet files and its frames.

use std::fs;

use super::frame_file::FrameFile;
use super::given::{Given, link_of_frames};
use super::inputs::Stream;
use super::link::Link;
use super::settings::Settings;
use super::spool::Spool;
use super::stitch::Stitcher;
use crate::error::Result;
use crate::output::OutputDir;

/// The streams to merge, in the order of the inputs.
#[derive(Default)]
pub(super) struct Streams {
    pub(super) all: Vec<Stream>,
    /// Frames that one input lacked, and took from another to finish a packet.
    pub(super) borrowed_frames: u64,
    pub(super) warnings: Vec<String>,
}

impl Streams {
    /// A folder's frames stand in for its packet files where another input has frames too.
    pub(super) fn of(
        given: &[Given],
        link: Option<&Link>,
        settings: &Settings,
        out: &OutputDir,
    ) -> Result<Self> {
        let mut streams = Self::default();
        let several = given.iter().filter(|input| input.frames.is_some()).count() > 1;
        let (mut files, mut places) = (Vec::new(), Vec::new());
        for input in given {
            let wanted = several || input.packets.is_empty();
            let file = if wanted { streams.index(input, link, settings)? } else { None };
            places.push(file.as_ref().map(|_| files.len()));
            files.extend(file);
        }
        for (input, place) in given.iter().zip(places) {
            let Some(place) = place else {
                streams.all.extend(input.packets.iter().map(|(path, _)| Stream::file(path)));
                continue;
            };
            let mut spool = Spool::create(out)?;
            streams.borrowed_frames += Stitcher::run(&files, place, &mut spool)?;
            streams.all.push(Stream { path: files[place].path.clone(), spool: Some(spool.reader) });
        }
        Ok(streams)
    }

    /// Indexes an input's frames. A folder's must give the packets that the folder has: they may be
    /// left from another run, or need a link file that was not given.
    fn index(
        &mut self,
        input: &Given,
        link: Option<&Link>,
        settings: &Settings,
    ) -> Result<Option<FrameFile>> {
        let Some((path, own_link)) = &input.frames else { return Ok(None) };
        let expected = if input.packets.is_empty() { own_link.as_ref() } else { link };
        let format = link_of_frames(path, expected, settings)?.and_then(|link| link.format);
        let file = format.map(|format| FrameFile::index(path, format)).transpose()?;
        let sizes = input.packets.iter().map(|(path, _)| fs::metadata(path).map_or(0, |m| m.len()));
        let fits = |file: &FrameFile| {
            input.packets.is_empty() || file.packet_bytes.values().copied().eq(sizes)
        };
        let (file, name) = (file.filter(fits), path.display());
        self.warnings.extend(match &file {
            None => Some(format!(
                "{name} is not used, as it does not give the packets in its folder; is --link right?"
            )),
            Some(FrameFile { skipped_bytes: 0, .. }) => None,
            Some(FrameFile { skipped_bytes, .. }) => {
                Some(format!("{name}: skipped cut or corrupt frames (bytes: {skipped_bytes})"))
            }
        });
        Ok(file)
    }
}
