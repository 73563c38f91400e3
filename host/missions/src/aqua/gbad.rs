//! The orbit state in GBAD packets.
//!
//! The ICD leaves these packets to a format table. The layout here is that of working decoders, and
//! has not been checked on flight data.

use std::ops::Range;

use framelock_ccsds::packet::Packet;

use super::bus::{self, Access};
use crate::layout::Value;

const APID: u16 = 957;
const LEN: usize = 126;

/// Aqua's distance from the Earth's centre and its speed, with a wide margin.
const RADIUS: Range<f64> = 6.7e6..7.3e6;
const SPEED: Range<f64> = 7.2e3..7.9e3;

/// Where Aqua is and how it moves, in Earth-centred axes whose z points north.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct OrbitState {
    /// In metres.
    pub position: [f64; 3],
    /// In metres a second.
    pub velocity: [f64; 3],
}

impl OrbitState {
    /// The state at the start of a packet of APID 957 and 126 bytes.
    pub fn parse(packet: Packet<'_>) -> Option<Self> {
        if (packet.apid().get(), packet.bytes().len()) != (APID, LEN) {
            return None;
        }
        let value = |n: usize| match Access::FLOAT48
            .read(&bus::data(packet)[n * Access::FLOAT48.size()..], true)
        {
            Some(Value::Real(value)) => value,
            _ => f64::NAN,
        };
        Some(Self { position: [0, 1, 2].map(value), velocity: [3, 4, 5].map(value) })
    }

    /// Whether it is a nearly circular orbit at Aqua's height. Other bytes hardly ever are.
    pub fn is_plausible(&self) -> bool {
        let (radius, speed) = (length(self.position), length(self.velocity));
        let climb = dot(self.position, self.velocity) / radius;
        RADIUS.contains(&radius) && SPEED.contains(&speed) && climb.abs() < 0.02 * speed
    }

    /// Whether Aqua moves north this many seconds later, taking the orbit for a circle.
    pub fn is_northbound_after(&self, seconds: f64) -> bool {
        let rate = length(self.velocity) / length(self.position);
        let (sin, cos) = (rate * seconds).sin_cos();
        self.velocity[2] * cos > self.position[2] * rate * sin
    }
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn length(vector: [f64; 3]) -> f64 {
    dot(vector, vector).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_northbound_orbit_turns_south_after_a_quarter_of_its_99_minutes() {
        let state = OrbitState { position: [7.083e6, 0.0, 0.0], velocity: [0.0, -1070.0, 7426.0] };
        assert!(state.is_plausible());
        let minutes = [-26.0, -23.0, 0.0, 23.0, 26.0, 73.0, 76.0];
        assert_eq!(
            minutes.map(|minutes| state.is_northbound_after(60.0 * minutes)),
            [false, true, true, true, false, false, true]
        );
        assert!(!OrbitState { velocity: [7426.0, 0.0, 1070.0], ..state }.is_plausible());
    }
}
