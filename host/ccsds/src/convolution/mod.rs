//! The k=7 convolutional code (CCSDS 131.0-B, section 3).

mod rate;
mod setting;

pub use rate::{Places, Rate};
pub use setting::{Convolution, ConvolutionError, HARD_SYMBOL, MAX_LEVEL, Symbols};
