//! What an input hands to the decoder.

use framelock_ccsds::time::Utc;

use crate::error::Error;

/// Gives the signal piece by piece, with news about it.
pub trait Input: Send {
    /// The next piece. A live input waits no more than about 20 ms for it.
    /// This is not called again after [`Chunk::End`].
    fn next(&mut self) -> Chunk<'_>;
}

/// A piece of the signal, or news about it.
#[derive(Debug)]
pub enum Chunk<'a> {
    /// Bits, soft symbols or frames, decompressed and unwrapped.
    Bytes(&'a [u8]),
    /// Some input was lost here.
    Gap,
    /// The bytes that follow reached the station at this time.
    Received(Utc),
    /// A live input has nothing just now.
    Nothing,
    /// A live input has had nothing for a while. This comes once in each silence.
    Pause,
    /// There is no more.
    End(Ending),
}

/// How an input ended.
#[derive(Debug)]
pub enum Ending {
    /// Where it should.
    Clean,
    /// In the middle of its compressed data, or of a container's record.
    Cut,
    /// At the end of a file that grew while it was read, and may grow further.
    Growing,
    /// With an error. All that came before it is sound.
    Failed(Error),
}
