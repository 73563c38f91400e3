//! The signal inside a source: decompressed, and with its containers taken off.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::SystemTime;

use framelock_ccsds::time::Utc;
use framelock_products::packet_file::Compression;
use serde::Serialize;

use crate::container::{ContainerOptions, Unwrapped, Unwrapping};
use crate::error::Result;
use crate::input::{Input, Source, Stream};
use crate::settings::Settings;

/// What was taken off the input before it was decoded.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Wrapping {
    /// How it was compressed.
    pub compression: Compression,
    /// Its containers, and what they showed to be missing.
    #[serde(skip)]
    pub container: Unwrapping,
}

/// An input for the decoder.
pub(crate) trait Signal: Input {
    /// What has been taken off it so far.
    fn wrapping(&self) -> Wrapping {
        Wrapping::default()
    }

    /// The count of the bytes that have been read, as they are stored.
    fn consumed(&self) -> Arc<AtomicU64> {
        Arc::default()
    }

    /// Asks for chunks that are long enough for Viterbi on two cores, or for the usual ones.
    fn set_long_chunks(&self, _long: bool) {}
}

/// Waits for the first few bytes of `source`, unless the settings give its compression.
pub(crate) fn open(source: Source, settings: &Settings) -> Result<impl Signal + use<>> {
    let saved_at = Utc::from_system(source.modified.unwrap_or_else(SystemTime::now));
    let options = ContainerOptions {
        is_bare: settings.is_bare,
        flow: settings.flow.clone(),
        vita_stream: settings.vita_stream,
        is_live: source.len.is_none(),
        saved_at: saved_at.unwrap_or_default(),
    };
    Ok(Unwrapped::new(Stream::new(source, settings.compression)?, &options))
}

impl Signal for Unwrapped<Stream> {
    fn wrapping(&self) -> Wrapping {
        Wrapping { compression: self.inner().compression, container: self.report() }
    }

    fn consumed(&self) -> Arc<AtomicU64> {
        Arc::clone(&self.inner().consumed)
    }

    fn set_long_chunks(&self, long: bool) {
        self.inner().has_long_chunks.set(long);
    }
}
