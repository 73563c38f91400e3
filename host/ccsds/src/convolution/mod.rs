//! The k=7 convolutional code (CCSDS 131.0-B, section 3), by the rules in `docs/soft-symbols.md`.
//!
//! symbols ──► rails ──► depuncture ──► quantize ──► trellis, in overlapping windows ──► bits
//!
//! A [`Convolution`] describes a link's code, and [`Viterbi`] decodes it. [`Encoder`] and [`Channel`] make signals.
//!
//! ```
//! use framelock_ccsds::convolution::{Channel, Convolution, Encoder, Rate, Viterbi};
//!
//! let code = Convolution::ccsds(Rate::Half);
//! let mut soft = Vec::new();
//! Channel::new(1, 5.0, 0.5).send(Encoder::encode(code, b"weak signal"), &mut soft);
//!
//! let (mut viterbi, mut bits) = (Viterbi::new(code), Vec::new());
//! viterbi.push(&soft, &mut bits);
//! viterbi.finish(&mut bits);
//! assert!(bits.starts_with(b"weak signal"));
//! ```

mod channel;
#[doc(hidden)]
pub mod checks;
mod encoder;
mod kernel;
mod pairs;
mod rate;
pub mod reference;
mod setting;
mod trellis;
mod viterbi;

pub use channel::Channel;
pub use encoder::{Encoder, pack, unpack};
pub use kernel::Instructions;
pub use rate::{Places, Rate};
pub use setting::{Convolution, ConvolutionError, HARD_SYMBOL, MAX_LEVEL, Symbols};
pub use trellis::{MEMORY, STATES, TAPS, WINDOW, overlap, sent};
pub use viterbi::Viterbi;
