//! Counts to nanotesla (section 7.3).

use std::array::from_fn;

use super::status::SensorState;

/// The highest count.
const FULL_SCALE: u16 = 4095;

/// The count at zero field, by range, sensor and axis.
const ZEROS: [[[u16; 3]; 2]; 8] = [
    [[992, 2480, 2107], [1408, 2112, 2234]],
    [[1779, 2154, 2061], [1811, 1810, 2089]],
    [[1999, 2087, 2062], [2022, 2007, 2066]],
    [[2035, 2057, 2051], [2040, 2037, 2051]],
    [[2066, 2064, 2064], [2059, 2063, 2072]],
    [[2052, 2052, 2052], [2051, 2051, 2053]],
    [[2067, 2060, 2063], [2062, 2067, 2072]],
    [[2052, 2051, 2051], [2051, 2052, 2053]],
];

/// nT per count, by range, sensor and axis. Sensor A's y in range 2 is printed ten times too large.
const SLOPES: [[[f64; 3]; 2]; 8] = [
    [[0.002024975, 0.0020245513, 0.002016807], [0.001953125, 0.001953125, 0.002048765]],
    [[0.00792668, 0.007976072, 0.00789474], [0.0078125, 0.0078125, 0.007928642]],
    [[0.0321884, 0.03262643, 0.0321285], [0.03125, 0.03125, 0.032208712]],
    [[0.126678, 0.1282709, 0.126678], [0.125, 0.125, 0.127356088]],
    [[0.50075, 0.501756, 0.49975], [0.5, 0.5, 0.500713517]],
    [[1.969996, 1.972873, 1.969473], [2.0, 2.0, 1.97872866]],
    [[8.01402, 8.0402, 7.996], [8.0, 8.0, 8.0100125]],
    [[31.5457, 31.5789, 31.4796], [32.0, 32.0, 31.678986]],
];

fn constants(state: SensorState, axis: usize) -> (f64, f64) {
    let (range, sensor) = (usize::from(state.range & 7), state.sensor as usize);
    (ZEROS[range][sensor][axis].into(), SLOPES[range][sensor][axis])
}

/// The nT in a count of each axis.
pub fn slopes(state: SensorState) -> [f64; 3] {
    from_fn(|axis| constants(state, axis).1)
}

/// The field in the sensor's axes.
pub fn nanotesla(state: SensorState, counts: [u16; 3]) -> [f64; 3] {
    from_fn(|axis| {
        let (zero, slope) = constants(state, axis);
        (f64::from(counts[axis]) - zero) * slope
    })
}

/// The counts that the sensor gives for a field.
pub fn counts(state: SensorState, nanotesla: [f64; 3]) -> [u16; 3] {
    from_fn(|axis| {
        let (zero, slope) = constants(state, axis);
        ((nanotesla[axis] / slope + zero).round() as u16).min(FULL_SCALE)
    })
}

/// Whether a component is at either end of the range.
pub fn is_saturated(counts: [u16; 3]) -> bool {
    counts.iter().any(|&count| count == 0 || count == FULL_SCALE)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ace::sensor::Sensor;

    fn state(sensor: Sensor, range: u8) -> SensorState {
        SensorState { sensor, range, calibrating: false, flipped: false }
    }

    #[test]
    fn the_field_is_the_count_less_the_zero_times_the_slope() {
        assert_eq!(nanotesla(state(Sensor::B, 7), [2052, 2050, 2053]), [32.0, -64.0, 0.0]);
        assert_eq!(
            nanotesla(state(Sensor::A, 0), [993, 2480, 2106]),
            [0.002024975, 0.0, -0.002016807]
        );
        assert_eq!(nanotesla(state(Sensor::A, 2), [1999, 2088, 2062])[1], 0.03262643);
    }

    #[test]
    fn every_slope_is_within_5_percent_of_its_ideal_range() {
        for (range, slopes) in (1..).zip(SLOPES) {
            let ideal = 4f64.powi(range) / 2048.0;
            assert!(slopes.as_flattened().iter().all(|slope| (slope / ideal - 1.0).abs() < 0.05));
        }
    }
}
