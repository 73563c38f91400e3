//! All that the report and the status page show of a pass.

use std::fs;

use base64::prelude::{BASE64_STANDARD, Engine};
use framelock_products::Picture;
use framelock_products::output::OutputDir;

use crate::summary::Summary;
use crate::timeline::Timeline;

/// The most bytes of pictures in one page. Those past it are only named.
const MAX_PICTURE_BYTES: u64 = 48 << 20;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Stage {
    #[default]
    Running,
    Finished,
    Failed(String),
}

#[derive(Debug, Default)]
pub(crate) struct View {
    pub(crate) input: String,
    pub(crate) input_bytes: u64,
    pub(crate) stage: Stage,
    /// There is neither if no link was found.
    pub(crate) summary: Option<Summary>,
    pub(crate) timeline: Option<Timeline>,
    pub(crate) warnings: Vec<String>,
    /// Each with its PNG file in Base64.
    pub(crate) pictures: Vec<(Picture, Option<String>)>,
}

impl View {
    /// Takes in the pictures that were written to `out`.
    pub(crate) fn embed(&mut self, pictures: Vec<Picture>, out: &OutputDir) {
        let mut room = MAX_PICTURE_BYTES;
        for mut picture in pictures {
            if let Some(png) = picture.cropped.take() {
                picture.caption += "; cropped here to its data";
                self.pictures.push((picture, Some(BASE64_STANDARD.encode(png))));
                continue;
            }
            let path = out.path().join(&picture.path);
            let left = fs::metadata(&path).ok().and_then(|file| room.checked_sub(file.len()));
            let png = left.and_then(|_| fs::read(&path).ok());
            room = left.unwrap_or(room);
            self.pictures.push((picture, png.map(|png| BASE64_STANDARD.encode(png))));
        }
    }
}
