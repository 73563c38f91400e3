//! The packets of fixed layout (sections 2, 5.1, 5.3, 5.4 and 6.2).
//!
//! Bits count from the first byte after the packet's time.

use framelock_ccsds::packet::Packet;

use super::packet::{Malformed, Met, to_instrument};
use crate::layout::{Field, Value};

/// The APID of memory dumps.
pub const MEMORY_DUMP_APID: u16 = 0x281;

const MAX_DUMP_WORDS: usize = 512;

/// A kind of packet whose fields are always in the same place.
#[derive(Debug)]
#[non_exhaustive]
pub struct Layout {
    /// The kind's name, in lower case.
    pub name: &'static str,
    /// Its APID.
    pub apid: u16,
    /// The lengths that the bytes after the time may have. The fields fill the first.
    pub lengths: &'static [usize],
    /// The fields that every packet has.
    pub fields: &'static [Field],
    /// The fields whose meaning depends on the subcommutation counter.
    pub subcommutated: &'static [Subcommutation],
    /// Whether the spacecraft sends it to the instrument, with a time in whole seconds.
    from_spacecraft: bool,
}

/// A place in the packet that carries `depth` channels in turn.
#[derive(Debug)]
#[non_exhaustive]
pub struct Subcommutation {
    /// The place. Its name and a channel's number make the channel's name.
    pub field: Field,
    /// The channel that it carries when the counter is 0.
    pub first: u8,
    /// How many channels it carries.
    pub depth: u8,
}

impl Subcommutation {
    /// The channel that a housekeeping packet carries here, counted from `first`.
    pub fn turn(&self, body: &[u8]) -> Option<u8> {
        Some(SUBCOM_COUNTER.count(body)? as u8 % self.depth)
    }
}

impl Layout {
    /// The packet's time, and the bytes that the fields lie in.
    pub fn parse<'a>(&self, packet: Packet<'a>) -> Result<(Met, &'a [u8]), Malformed> {
        let (met, body) = if self.from_spacecraft {
            let header = packet.header();
            if !(header.telecommand && header.secondary_header) {
                return Err(Malformed::Header);
            }
            let (seconds, body) = packet.data().split_first_chunk().ok_or(Malformed::Length)?;
            (Met::from_seconds(u32::from_be_bytes(*seconds)), body)
        } else {
            Met::split(packet)?
        };
        if self.lengths.contains(&body.len()) { Ok((met, body)) } else { Err(Malformed::Length) }
    }

    /// The packet with these counts in its named fields and zero in the others.
    /// `None` if the layout has no field of one of the names.
    pub fn emit(&self, met: Met, count: u16, counts: &[(&str, i64)]) -> Option<Vec<u8>> {
        let mut body = vec![0; self.lengths[0]];
        for &(name, count) in counts {
            let mut fields = self.fields.iter().chain(self.subcommutated.iter().map(|s| &s.field));
            fields.rfind(|field| field.name == name)?.write(&mut body, count)?;
        }
        if self.from_spacecraft {
            let seconds = u32::try_from(met.0 / Met::SECOND).ok()?;
            return to_instrument(self.apid, count, seconds, &body);
        }
        met.packet(self.apid, count, &body)
    }
}

/// The housekeeping field that says which subcommutated channels a packet carries.
pub(crate) const SUBCOM_COUNTER: Field = Field::new("subcom_counter", 124, 4);

/// Table 3. The document gives only a range of APIDs; this is its first.
pub const HOUSEKEEPING: Layout = Layout {
    name: "housekeeping",
    apid: 0x280,
    lengths: &[28],
    fields: &[
        Field::new("cdpu_state", 0, 16),
        Field::new("operating_state", 16, 4),
        Field::new("operating_state_name", 16, 4).names(&[
            "nominal", "TBD", "TBD", "TBD", "TBD", "TBD", "TBD", "TBD", "TBD", "TBD", "TBD", "TBD",
            "TBD", "TBD", "POST", "AHBROM",
        ]),
        Field::new("current_plus_5v_counts", 24, 8),
        Field::new("current_3v3_counts", 32, 8),
        Field::new("current_1v8_counts", 40, 8),
        Field::new("current_plus_13v_counts", 48, 8),
        Field::new("current_minus_13v_counts", 56, 8),
        Field::new("commands_accepted", 64, 8),
        Field::new("commands_rejected", 72, 8),
        Field::new("last_command_code", 80, 8),
        Field::new("last_command_flags", 88, 8),
        Field::new("cdpu_status", 96, 28),
        SUBCOM_COUNTER,
        Field::new("zero_crossing_met_low_byte_s", 192, 8),
        Field::new("zero_crossing_fraction_s", 200, 8).linear(0.0064, 0.0),
        Field::new("range_code", 208, 2),
        Field::new("emfisis_flags", 210, 14),
    ],
    subcommutated: &[
        Subcommutation { field: Field::new("cdpu_status_word", 128, 32), first: 0, depth: 8 },
        Subcommutation { field: Field::new("ad_counts", 160, 8), first: 5, depth: 4 },
        Subcommutation { field: Field::new("ad_counts", 168, 8), first: 9, depth: 8 },
        Subcommutation { field: Field::new("ad_counts", 176, 8), first: 17, depth: 8 },
    ],
    from_spacecraft: false,
};

macro_rules! lvps_fields {
    ($($channel:literal)*) => {
        &[
            Field::new("spare", 0, 32),
            $(Field::new(concat!("ad_counts_", $channel), 32 + 16 * $channel, 16)),*
        ]
    };
}

/// Table 14: the low-voltage power supply.
pub const LVPS: Layout = Layout {
    name: "lvps",
    apid: 0x28F,
    lengths: &[68],
    fields: lvps_fields!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31),
    subcommutated: &[],
    from_spacecraft: false,
};

/// Table 15. Its fields add up to the first length, and its length field gives the second.
pub const SPACE_WEATHER: Layout = Layout {
    name: "space_weather",
    apid: 0x28C,
    lengths: &[18, 68],
    fields: &[
        Field::new("mag_x_counts", 0, 16).signed(),
        Field::new("mag_y_counts", 16, 16).signed(),
        Field::new("mag_z_counts", 32, 16).signed(),
        Field::new("waves_parameter_1", 48, 16),
        Field::new("waves_parameter_2", 64, 16),
        Field::new("waves_parameter_3", 80, 16),
        Field::new("waves_parameter_4", 96, 16),
        Field::new("waves_parameter_5", 112, 16),
        Field::new("waves_parameter_6", 128, 16),
    ],
    subcommutated: &[],
    from_spacecraft: false,
};

const PERCENT: f64 = 100.0 / 255.0;

const SPIN_PERIOD_VALID: Field = Field::new("spin_period_valid", 4, 1);
const SPIN_PHASE_VALID: Field = Field::new("spin_phase_valid", 5, 1);
const SPIN_PERIOD: Field = Field::new("spin_period_s", 16, 16).linear(320e-6, 0.0);
const SPIN_PHASE: Field = Field::new("spin_phase_deg", 32, 16).linear(360.0 / 65_535.0, 0.0);

/// Table 16. Its time is that of the previous one-second pulse.
pub const TIME_AND_STATUS: Layout = Layout {
    name: "time_and_status",
    apid: 0x100,
    lengths: &[30],
    fields: &[
        Field::new("thrusters_armed", 0, 1),
        Field::new("shutdown_warning", 1, 1),
        Field::new("eclipse", 2, 1),
        Field::new("cdh_reset", 3, 1),
        SPIN_PERIOD_VALID,
        SPIN_PHASE_VALID,
        SPIN_PERIOD,
        SPIN_PHASE,
        Field::new("ect_ssr_percent", 48, 8).linear(PERCENT, 0.0),
        Field::new("efw_ssr_percent", 56, 8).linear(PERCENT, 0.0),
        Field::new("emfisis_survey_ssr_percent", 64, 8).linear(PERCENT, 0.0),
        Field::new("emfisis_burst_ssr_percent", 72, 8).linear(PERCENT, 0.0),
        Field::new("rbspice_ssr_percent", 80, 8).linear(PERCENT, 0.0),
        Field::new("rps_ssr_percent", 88, 8).linear(PERCENT, 0.0),
        Field::new("ect_shared", 96, 48),
        Field::new("efw_shared", 144, 32),
        Field::new("emfisis_shared", 176, 32),
        Field::new("rbspice_shared", 208, 16),
    ],
    subcommutated: &[],
    from_spacecraft: true,
};

/// The spacecraft's spin at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spin {
    /// The moment: the one-second pulse after the time in the message.
    pub met: Met,
    /// The spin phase then.
    pub phase_degrees: f64,
    /// The time of one turn, which is above 0.
    pub period_seconds: f64,
}

impl Spin {
    /// The spin in a [`TIME_AND_STATUS`] message, from what [`Layout::parse`] gives. `None` unless
    /// the message marks both the phase and the period as valid.
    pub fn read(met: Met, body: &[u8]) -> Option<Self> {
        let real = |field: Field, valid: Field| match (field.read(body)?, valid.count(body)?) {
            (Value::Real(value), 1) => Some(value),
            _ => None,
        };
        Some(Self {
            met: Met(met.0 + Met::SECOND),
            phase_degrees: real(SPIN_PHASE, SPIN_PHASE_VALID)?,
            period_seconds: real(SPIN_PERIOD, SPIN_PERIOD_VALID).filter(|&period| period > 0.0)?,
        })
    }
}

/// Table 12.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemoryDump<'a> {
    /// The packet's time.
    pub met: Met,
    /// The byte address of the first word.
    pub address: u32,
    /// 1 to 512 words.
    pub words: &'a [[u8; 4]],
}

impl<'a> MemoryDump<'a> {
    /// Decodes a memory dump.
    pub fn parse(packet: Packet<'a>) -> Result<Self, Malformed> {
        let (met, body) = Met::split(packet)?;
        match body.as_chunks() {
            ([address, words @ ..], []) if (1..=MAX_DUMP_WORDS).contains(&words.len()) => {
                Ok(Self { met, address: u32::from_be_bytes(*address), words })
            }
            _ => Err(Malformed::Length),
        }
    }

    /// The packet with this sequence count, or `None` if it does not fit one.
    pub fn emit(&self, count: u16) -> Option<Vec<u8>> {
        let body = [&self.address.to_be_bytes(), self.words.as_flattened()].concat();
        self.met.packet(MEMORY_DUMP_APID, count, &body)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packets_have_the_lengths_that_their_tables_print() {
        for (layout, printed) in
            [(HOUSEKEEPING, 33), (LVPS, 73), (SPACE_WEATHER, 23), (TIME_AND_STATUS, 33)]
        {
            let bytes = layout.emit(Met(3_000_000), 0, &[]).unwrap();
            assert_eq!(bytes[4..6], [0, printed], "{}", layout.name);
            let (met, body) = layout.parse(Packet::parse(&bytes).unwrap()).unwrap();
            assert_eq!(met, Met(3_000_000));
            assert!(layout.fields.iter().all(|field| field.count(body) == Some(0)));
        }
    }
}
