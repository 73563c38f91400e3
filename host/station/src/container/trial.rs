//! The test that tells the signal from the other traffic in a container.

use framelock_decoder::{Decoder, Settings};

/// Whether the decoder finds a link in `signal`, with nothing given.
pub(super) fn has_frames(signal: &[u8]) -> bool {
    Decoder::new(Settings::default()).is_ok_and(|mut decoder| {
        let decoded = decoder.push(signal, |_| {}).and_then(|()| decoder.finish(|_| {}));
        decoded.is_ok() && decoder.links().next().is_some()
    })
}
