//! The flags of `synth pass` that say how its bits are modulated, received and saved.

use std::ops::RangeInclusive;

use clap::builder::BoolishValueParser;
use clap::value_parser;
use framelock_ccsds::Nrzm;
use framelock_ccsds::convolution::{Convolution, Rate};
use framelock_decoder::Packing;
use framelock_station::synth::{Fades, Radio};

use crate::flags::{WrongCall, one_of};
use crate::form::{LINE_CODES, packing_parser};

#[derive(clap::Args)]
#[command(next_help_heading = "Channel symbols")]
pub(super) struct RadioFlags {
    /// NRZ-M on one stream (single), or on each of I and Q (dual)
    #[arg(long, ignore_case = true, default_value = "off", value_parser = one_of(LINE_CODES))]
    nrzm: Nrzm,
    /// Add the k=7 convolutional code, at this rate
    #[arg(long, value_name = "RATE", ignore_case = true)]
    #[arg(value_parser = one_of(Rate::ALL.iter().map(|&rate| (rate, rate.name()))))]
    convolution: Option<Rate>,
    /// Whether the code sends G2's symbol before G1's [default: no]
    #[arg(long, value_name = "yes|no", requires = "convolution")]
    #[arg(value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    g2_first: Option<bool>,
    /// Whether the code inverts G2's symbols [default: at rate 1/2 only, as CCSDS has it]
    #[arg(long, value_name = "yes|no", requires = "convolution")]
    #[arg(value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    g2_inverted: Option<bool>,
    /// Send each symbol on both I and Q, as Aqua does to TDRSS
    #[arg(long)]
    both_rails: bool,
    /// Lock the carrier this many quarter turns from its true phase
    #[arg(long, value_name = "TURNS", default_value_t = 0, value_parser = value_parser!(u8).range(..4))]
    quarter_turns: u8,
    /// Lock the carrier at another phase, once in this many frames
    #[arg(long, value_name = "FRAMES", value_parser = value_parser!(u64).range(1..))]
    relock_every: Option<u64>,
    /// Lose or repeat a symbol, once in this many frames
    #[arg(long, value_name = "FRAMES", value_parser = value_parser!(u64).range(1..))]
    slip_every: Option<u64>,
    /// Add white noise at this Eb/N0, counted on frame bits
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = within(-100.0..=100.0))]
    eb_n0: Option<f64>,
    /// Add fades of this depth
    #[arg(long, value_name = "DB", requires = "eb_n0", value_parser = within(0.0..=100.0))]
    fade: Option<f64>,
    /// Frames from one fade to the next; each lasts half of that
    #[arg(long, value_name = "FRAMES", default_value_t = 500, requires = "fade")]
    #[arg(value_parser = value_parser!(u64).range(1..))]
    fade_every: u64,
    /// How symbols are put into bytes [default: soft with --eb-n0 or --convolution, or else msb]
    #[arg(long, ignore_case = true, value_parser = packing_parser())]
    packing: Option<Packing>,
    /// The value of a soft 1 without noise [default: 32, 8192 or 1, for 8 bits, 16 bits or floats]
    #[arg(long, value_name = "VALUE", value_parser = within(1e-30..=1e30))]
    amplitude: Option<f64>,
}

fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("not a number from {:?} to {:?}", range.start(), range.end()))
    }
}

impl RadioFlags {
    pub(super) fn radio(&self) -> Result<Radio, WrongCall> {
        let is_soft = self.eb_n0.is_some() || self.convolution.is_some();
        let packing = self.packing.unwrap_or(if is_soft { Packing::Soft } else { Packing::Msb });
        if self.amplitude.is_some() && packing.sample().is_none() {
            return Err(WrongCall("--amplitude needs a --packing of soft symbols"));
        }
        let convolution = self.convolution.map(Convolution::ccsds).map(|code| {
            code.with_g2_first(self.g2_first.unwrap_or(code.g2_first()))
                .with_g2_inverted(self.g2_inverted.unwrap_or(code.g2_inverted()))
        });
        Ok(Radio {
            nrzm: self.nrzm,
            convolution,
            same_on_both_rails: self.both_rails,
            quarter_turns: self.quarter_turns,
            relock_every: self.relock_every,
            slip_every: self.slip_every,
            eb_n0: self.eb_n0,
            fades: self.fade.map(|depth| Fades { depth, every: self.fade_every }),
            packing,
            amplitude: self.amplitude.map(|amplitude| amplitude as f32),
        })
    }
}
