//! The command dictionary (section 11), built from the bit definitions.

use crate::plan::format::{Field, Format};

/// The opcode of configuration and hardware commands.
pub(super) const CONFIGURE: u8 = 0x41;

pub(super) const FFT_AVG: &str = "FFT_AVG";

const OPCODE: Field = Field::fixed(8, CONFIGURE as i64);
const ONE: Field = Field::fixed(1, 1);

const fn off(key: &'static str) -> Field {
    Field::flag(key).or(0)
}

/// A hardware command, by its bits J and K. Mode 3 tells the software to ignore the word.
macro_rules! hardware {
    ($name:literal, $j:literal, $k:literal) => {
        Format::new(
            $name,
            &[
                OPCODE,
                Field::ignored(8, 0),
                Field::fixed(2, 3),
                Field::ignored(6, 0),
                Field::fixed(1, $j),
                Field::ignored(3, 0),
                Field::fixed(1, $k),
                Field::ignored(11, 0),
            ],
        )
    };
}

/// The first two start an emergency load. `ROM_FLAG_2` clears the flag.
pub(super) const HARDWARE: &[Format] =
    &[hardware!("ROM_FLAG_1", 0, 1), hardware!("MSTR_RESET", 0, 0), hardware!("ROM_FLAG_2", 1, 0)];

const UNUSED: Field = Field::ignored(16, 0xFFFF);

/// Every configuration, bit by bit, and the single words of a load. In a configuration J and K
/// are 1, or it would be a hardware command.
pub(super) const FORMATS: &[Format] = &[
    Format::new(
        "MAG_CONFIG",
        &[
            OPCODE,
            Field::fixed(1, 0),
            Field::choice("primary", 1, &[("B", 0), ("A", 1)]).or(0),
            off("b_manual_range"),
            Field::number("b_range", 3).or(0),
            off("b_calibrate"),
            off("b_flip"),
            Field::number("mode", 2).range(0, 2).or(0),
            off("a_manual_range"),
            Field::number("a_range", 3).or(0),
            off("a_calibrate"),
            off("a_flip"),
            ONE,
            Field::ignored(3, 7),
            ONE,
            Field::ignored(11, 0x7FF),
        ],
    ),
    Format::new(
        "FFT_CONFIG",
        &[
            OPCODE,
            ONE,
            Field::ignored(3, 0),
            off("frequency_trigger"),
            off("ratio_trigger"),
            off("default_trigger"),
            off("freeze"),
            Field::ignored(1, 0),
            off("auto_zero"),
            off("mu_law"),
            off("average"),
            off("difference_filter"),
            Field::choice("window", 1, &[("cosine_taper", 0), ("hanning", 1)]).or(0),
            off("despin_inverted"),
            off("despin"),
            ONE,
            Field::ignored(3, 7),
            ONE,
            Field::ignored(11, 0x7FF),
        ],
    ),
    Format::new("LOAD_START", &[Field::fixed(8, 0x42), Field::hex("address", 16), UNUSED]),
    Format::new(
        "LOAD_COUNT",
        &[Field::fixed(8, 0x43), Field::number("count", 16).range(1, 1024), UNUSED],
    ),
    Format::new("LOAD_DATA", &[Field::fixed(8, 0x44), Field::hex("word", 16), UNUSED]),
    Format::new("LOAD_CHECKSUM", &[Field::fixed(8, 0x45), Field::hex("word", 16), UNUSED]),
];

/// A sensor's six bits, and what to multiply them by to set them for each sensor.
const FIXED_RANGE: u16 = 0x20;
const CALIBRATE: u16 = 0x02;
const FLIP: u16 = 0x01;
const A: u16 = 0x0001;
const B: u16 = 0x0100;

const SWAP: u16 = 0x4000;

/// The MAG mnemonics that follow `M0_`, `M1_` and `M2_`.
const SINGLES: [(&str, u16); 8] = [
    ("CNFG_DF", 0),
    ("A_PRM", SWAP),
    ("CAL_ON", CALIBRATE * (A | B)),
    ("FLIP_ON", FLIP * (A | B)),
    ("A_CAL", CALIBRATE * A),
    ("A_FLIP", FLIP * A),
    ("B_CAL", CALIBRATE * B),
    ("B_FLIP", FLIP * B),
];

/// The mnemonics that end in a range number: which sensors' range each sets, and the other bits
/// that it sets for those sensors.
const RANGED: [(&str, u16, u16); 5] = [
    ("RANGE_", A | B, 0),
    ("CAL_R", A | B, CALIBRATE),
    ("FLIP_R", A | B, FLIP),
    ("A_R_", A, 0),
    ("B_R_", B, 0),
];

/// The qualifier bit of an FFT configuration, and the bits that it does not use.
const FFT: u16 = 0x8000;
const FFT_UNUSED: u16 = 0x7080;

/// μ-law, the Hanning window and despin, which the commands that freeze and release select.
const FFT_USUAL: u16 = 1 << 5 | 1 << 2 | 1;

const FFT_MNEMONICS: [(&str, u16); 13] = [
    ("FFT_DFLT", 0),
    ("SNAP_FREQ", 1 << 11),
    ("SNAP_RATIO", 1 << 10),
    ("SNAP_DFLT", 1 << 9),
    ("SNAP_FREEZ", 1 << 8 | FFT_USUAL),
    ("SNAP_NORM", 7 << 9 | FFT_USUAL),
    ("FFT_ZERO", 1 << 6),
    ("FFT_LOG", 1 << 5),
    (FFT_AVG, 1 << 4),
    ("FFT_DIFF", 1 << 3),
    ("FFT_HANN", 1 << 2),
    ("FFT_INV", 1 << 1),
    ("FFT_DSPN", 1),
];

/// Each named configuration, and its 16 data bits.
pub(super) fn mnemonics() -> Vec<(String, u16)> {
    let mut all = Vec::from(FFT_MNEMONICS.map(|(name, bits)| (name.to_owned(), FFT | bits)));
    for mode in 0..3 {
        all.extend(SINGLES.map(|(name, bits)| (format!("M{mode}_{name}"), mode << 6 | bits)));
        for range in 0..8 {
            all.extend(RANGED.map(|(name, sensors, bits)| {
                (
                    format!("M{mode}_{name}{range}"),
                    mode << 6 | ((FIXED_RANGE | range << 2 | bits) * sensors),
                )
            }));
        }
    }
    all
}

/// A configuration's data bits, with the unused ones cleared.
pub(super) fn significant(data: u16) -> u16 {
    if data & FFT == 0 { data } else { data & !FFT_UNUSED }
}

#[cfg(test)]
mod tests {
    #[test]
    fn there_are_as_many_mnemonics_as_the_document_prints() {
        assert_eq!(super::mnemonics().len(), 157);
    }
}
