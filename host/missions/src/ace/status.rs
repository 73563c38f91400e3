//! Status and housekeeping bytes (section 4).

use super::sensor::Sensor;
use super::sizes::{MAJOR_LEN, MINOR_LEN, MINORS, STATUS_AT};
use crate::layout::Field;

/// The last byte of every major frame.
pub const SYNC: u8 = 0xE9;

/// The minor frame that carries each byte. ST1 and ST2 come again eight frames later.
const ST1: usize = 0;
const ST2: usize = 1;
const ST3: usize = 2;
const ST4: usize = 3;
const ST5: usize = 4;
const ST6: usize = 5;
const PCTEMP: usize = 6;
const CMON: usize = 7;
const HK1: usize = 10;
const HK2: usize = 11;
const HK3: usize = 12;

/// A field from bit `high` down, in the document's numbering: bit 7 is the most significant.
const fn field(name: &'static str, byte: usize, high: usize, width: usize) -> Field {
    Field::new(name, 8 * byte + 7 - high, width)
}

const SWAPPED: Field = field("swapped", ST1, 6, 1);
const MODE: Field = field("mode", ST2, 7, 2);

/// The fields of ST1 and ST2, for the bytes that [`Half::bytes`] gives.
pub const HALF_FIELDS: &[Field] = &[
    field("snapshot_frozen", ST1, 7, 1),
    SWAPPED,
    field("b_manual_range", ST1, 5, 1),
    field("b_range", ST1, 4, 3),
    field("b_calibrating", ST1, 1, 1),
    field("b_flipped", ST1, 0, 1),
    MODE,
    field("a_manual_range", ST2, 5, 1),
    field("a_range", ST2, 4, 3),
    field("a_calibrating", ST2, 1, 1),
    field("a_flipped", ST2, 0, 1),
];

const COMMAND_TYPES: &[&str] = &["mag_config", "fft_config", "load_started", "load_completed"];

const ERRORS: &[&str] = &[
    "no_error",
    "interrupt_count",
    "snapshot_threshold",
    "c10_busy_port",
    "c10_timeout",
    "c10_reloaded",
    "command_opcode",
    "load_address",
    "load_word_count",
    "load_too_many_words",
    "load_checksum",
];

/// The fields of ST3 and ST5 that describe the snapshot being read out.
pub const SNAPSHOT_FIELDS: &[Field] = &[
    field("triggered_by_frequency", ST3, 4, 1),
    field("triggered_by_ratio", ST3, 3, 1),
    field("triggered_by_default", ST3, 2, 1),
    field("snapshot_is_event", ST3, 1, 1),
    field("snapshot_page", ST5, 7, 1),
];

/// The fields of ST6 that say how an FFT dump was made.
pub const FFT_FIELDS: &[Field] = &[
    FFT_AUTO_ZERO,
    FFT_MU_LAW,
    FFT_AVERAGED,
    field("fft_difference_filter", ST6, 3, 1),
    field("fft_window", ST6, 2, 1).names(&["cosine_taper", "hanning"]),
    field("fft_despin_inverted", ST6, 1, 1),
    field("fft_despun", ST6, 0, 1),
];

/// RS: the first frame of a snapshot readout.
pub(crate) const SNAPSHOT_START: Field = field("snapshot_start", ST3, 0, 1);
/// Fb: the first frame of an FFT dump.
pub(crate) const FFT_START: Field = field("fft_start", ST5, 3, 1);
/// Rg: the primary sensor's range, calibration or flip changed while FFT data was collected.
pub const FFT_RANGE_CHANGE: Field = field("fft_range_change", ST5, 2, 1);
/// Ov: the FFT overflowed.
pub const FFT_OVERFLOW: Field = field("fft_overflow", ST6, 7, 1);
/// Z: the mean X and Y counts stand in for the last three magnitude bins.
pub(crate) const FFT_AUTO_ZERO: Field = field("fft_auto_zero", ST6, 6, 1);
/// F5: amplitudes are μ-law codes, not 7-LSB.
pub(crate) const FFT_MU_LAW: Field = field("fft_mu_law", ST6, 5, 1);
/// F4: each bin is a mean, not a sum.
pub(crate) const FFT_AVERAGED: Field = field("fft_averaged", ST6, 4, 1);

pub(super) const PCTEMP_COUNTS: Field = field("pctemp_counts", PCTEMP, 7, 8);
pub(super) const CMON_COUNTS: Field = field("cmon_counts", CMON, 7, 8);
const TRIGGER_SHIFTS: Field = field("default_trigger_shifts", HK2, 7, 8);
const COUNTER: Field = field("counter", HK3, 7, 24);

/// The fields that come once in a major frame, other than [`SNAPSHOT_FIELDS`] and [`FFT_FIELDS`].
pub const FIELDS: &[Field] = &[
    field("command_verified", ST3, 7, 1),
    field("last_command", ST3, 6, 2).names(COMMAND_TYPES),
    field("command_count", HK1, 7, 8),
    field("error_count", ST4, 7, 4),
    field("error_type", ST4, 3, 4).names(ERRORS),
    field("rom_flag", ST5, 1, 1),
    field("c10_reload_checksum", ST5, 0, 1),
    PCTEMP_COUNTS,
    CMON_COUNTS,
    field("frequency_trigger_enabled", ST5, 6, 1),
    field("ratio_trigger_enabled", ST5, 5, 1),
    field("default_trigger_enabled", ST5, 4, 1),
    TRIGGER_SHIFTS,
    field("default_trigger_threshold", HK2, 7, 8).names(&["100%", "50%", "25%", "12.5%", "6.25%"]),
    SNAPSHOT_START,
    FFT_START,
    FFT_RANGE_CHANGE,
    FFT_OVERFLOW,
];

/// The last byte of each minor frame of a major frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub [u8; MINORS]);

impl Status {
    pub(super) fn of(frame: &[u8; MAJOR_LEN]) -> Self {
        Self(std::array::from_fn(|minor| frame[minor * MINOR_LEN + STATUS_AT]))
    }

    /// The 24-bit major frame counter, which is 0 after a reset.
    pub fn counter(&self) -> u32 {
        self.count(&COUNTER)
    }

    /// A field's count.
    pub fn count(&self, field: &Field) -> u32 {
        field.count(&self.0).unwrap_or_default() as u32
    }

    /// Whether a one-bit field is 1.
    pub fn is_set(&self, field: &Field) -> bool {
        self.count(field) != 0
    }

    /// The state of the sensors during this minor frame.
    pub fn half(&self, minor: usize) -> Half {
        let first = minor & 8;
        Half([self.0[first + ST1], self.0[first + ST2]])
    }

    /// False if the mode or the trigger threshold has a code that is never used.
    pub(super) fn is_plausible(&self) -> bool {
        [0, 8].iter().all(|&minor| self.half(minor).mode().is_some())
            && self.count(&TRIGGER_SHIFTS) <= 4
    }
}

/// ST1 and ST2, which hold for half a major frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Half([u8; 2]);

/// What sets the meaning of a sensor's counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SensorState {
    /// Which sensor it is.
    pub sensor: Sensor,
    /// Its range, 0 to 7.
    pub range: u8,
    /// Whether its calibration current is on.
    pub calibrating: bool,
    /// Whether it is flipped by 180°.
    pub flipped: bool,
}

impl Half {
    /// ST1 and ST2.
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// The telemetry mode, 0 to 2, or `None` for the code that is not used.
    pub fn mode(self) -> Option<usize> {
        MODE.count(&self.0).map(|mode| mode as usize).filter(|&mode| mode < 3)
    }

    /// The sensor that has the larger share of telemetry, and feeds the FFT and the snapshot.
    pub fn primary(self) -> Sensor {
        if SWAPPED.count(&self.0) == Some(1) { Sensor::A } else { Sensor::B }
    }

    /// A sensor's state.
    pub fn state(self, sensor: Sensor) -> SensorState {
        let byte = self.0[if sensor == Sensor::B { ST1 } else { ST2 }];
        SensorState {
            sensor,
            range: byte >> 2 & 7,
            calibrating: byte & 2 != 0,
            flipped: byte & 1 != 0,
        }
    }
}
