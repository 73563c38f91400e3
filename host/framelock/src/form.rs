//! The flags that say how an input was saved.

use clap::builder::{BoolishValueParser, PossibleValue, TypedValueParser};
use framelock_ccsds::Nrzm;
use framelock_ccsds::convolution::Rate;
use framelock_decoder::{Combining, Packing, WordOrder};
use framelock_products::packet_file::Compression;
use framelock_station::Settings;
use framelock_station::container::FlowChoice;

use crate::flags::one_of;

const COMPRESSIONS: [(Compression, &str); 6] = [
    (Compression::None, "none"),
    (Compression::Gzip, "gzip"),
    (Compression::Zstd, "zstd"),
    (Compression::Xz, "xz"),
    (Compression::Bzip2, "bzip2"),
    (Compression::Zip, "zip"),
];

pub(crate) const LINE_CODES: [(Nrzm, &str); 3] =
    [(Nrzm::Off, "off"), (Nrzm::Single, "single"), (Nrzm::Dual, "dual")];

pub(crate) fn packing_parser() -> impl TypedValueParser<Value = Packing> {
    one_of(Packing::ALL.iter().map(|&p| (p, PossibleValue::new(p.name()).help(p.description()))))
}

fn rate_parser() -> impl TypedValueParser<Value = CodeRate> {
    let rates = Rate::ALL.iter().map(|&rate| (CodeRate(Some(rate)), rate.name()));
    one_of([(CodeRate(None), "off")].into_iter().chain(rates))
}

/// The rate of a convolutional code, or none.
#[derive(Clone, Copy, Debug)]
struct CodeRate(Option<Rate>);

/// What the user says of the form. Whatever is left out is detected.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "How the input was saved (detected unless given)")]
pub(crate) struct FormFlags {
    /// How the file is compressed
    #[arg(long, ignore_case = true, value_parser = one_of(COMPRESSIONS))]
    compression: Option<Compression>,
    /// Whether to look for pcap, pcapng, VITA-49 and Cortex around the signal
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    unwrap: Option<bool>,
    /// The flow of a packet capture to decode [default: the largest that holds frames]
    #[arg(long, value_name = "[ADDR:]PORT")]
    flow: Option<FlowChoice>,
    /// The VITA-49 stream to decode [default: the largest that holds frames]
    #[arg(long, value_name = "ID", value_parser = parse_stream_id)]
    vita_stream: Option<u32>,
    /// How symbols are put into bytes
    #[arg(long, ignore_case = true, value_parser = packing_parser())]
    packing: Option<Packing>,
    /// The size of the words whose bytes are in the other order
    #[arg(long, value_name = "BITS", ignore_case = true)]
    #[arg(value_parser = one_of(WordOrder::ALL.iter().map(|&order| (order, order.name()))))]
    swap_words: Option<WordOrder>,
    /// How to make one symbol of I and Q, if they carry the same data
    #[arg(long, value_name = "HOW", ignore_case = true)]
    #[arg(value_parser = one_of(Combining::ALL.iter().map(|&how| (how, how.name()))))]
    combine: Option<Combining>,
    /// The rate of the k=7 convolutional code
    #[arg(long, value_name = "RATE", ignore_case = true, value_parser = rate_parser())]
    convolution: Option<CodeRate>,
    /// Whether the code sends G2's symbol before G1's
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    g2_first: Option<bool>,
    /// Whether the code inverts G2's symbols
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    g2_inverted: Option<bool>,
    /// The symbols of the code's first period that came before the input
    #[arg(long, value_name = "SYMBOLS")]
    phase: Option<usize>,
    /// NRZ-M on one stream (single), or on each of I and Q (dual)
    #[arg(long, ignore_case = true, value_parser = one_of(LINE_CODES))]
    nrzm: Option<Nrzm>,
    /// Symbols to delay the even rail by, or the odd rail if negative
    #[arg(long, value_name = "SYMBOLS", allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(i8).range(-3..=3))]
    skew: Option<i8>,
    /// The same as --skew, but before NRZ-M on one stream is undone
    #[arg(long, value_name = "SYMBOLS", allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(i8).range(-3..=3))]
    stagger: Option<i8>,
    /// Whether I and Q change places before NRZ-M on one stream is undone
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    rails_swapped: Option<bool>,
    /// Whether one of I and Q is inverted
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    rail_inverted: Option<bool>,
    /// Whether the frames still have their sync markers
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    markers: Option<bool>,
    /// Whether the frames are still randomized
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    randomized: Option<bool>,
    /// Whether the frames still have their Reed-Solomon parity
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    parity: Option<bool>,
    /// Bytes of a receiver's trailer and header between one CADU and the next
    #[arg(long, value_name = "BYTES")]
    gap: Option<usize>,
}

fn parse_stream_id(text: &str) -> Result<u32, &'static str> {
    framelock_ccsds::number::parse(text).ok_or("expected a 32-bit number, in decimal or after 0x")
}

impl FormFlags {
    pub(crate) fn apply(&self, settings: &mut Settings) {
        settings.compression = self.compression;
        settings.is_bare = self.unwrap == Some(false);
        settings.flow = self.flow.clone();
        settings.vita_stream = self.vita_stream;
        let form = &mut settings.decoder.form;
        form.packing = self.packing;
        form.word_order = self.swap_words;
        form.combining = self.combine;
        form.convolution = self.convolution.map(|rate| rate.0);
        form.g2_first = self.g2_first;
        form.g2_inverted = self.g2_inverted;
        form.phase = self.phase;
        form.nrzm = self.nrzm;
        form.skew = self.skew;
        form.stagger = self.stagger;
        form.rails_swapped = self.rails_swapped;
        form.rail_inverted = self.rail_inverted;
        form.markers = self.markers;
        form.randomized = self.randomized;
        form.parity = self.parity;
        form.gap = self.gap;
    }
}
