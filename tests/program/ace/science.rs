//! Spectra in nT, zero levels, means, and UTC.

use super::telemetry::{Frame, QUIET, decoded, run};
use super::{cells, numbers};
use crate::run::Scratch;

/// The five frames of an FFT dump in a range of sensor B, in which every bin has the same code.
fn dump(range: u8, fft: &'static str) -> Vec<Frame> {
    let frame = Frame { fft, ..QUIET.with(&[(0, range << 2), (8, range << 2)]) };
    [vec![frame.clone().with(&[(4, 8)])], vec![frame; 4]].concat()
}

#[test]
fn a_spectrum_does_not_step_when_the_range_changes() {
    // 100 counts in range 1 and 25 in range 2 are both 0.78125 nT.
    let [fine, coarse] = [dump(1, "64646464"), dump(2, "19191919")];
    let scratch = decoded(&run(&[&fine[..], &fine, &coarse, &coarse].concat()), "", &[]);
    let of_dumps = |name, row| {
        Vec::from_iter(cells(&scratch, "fft", name).into_iter().skip(row).step_by(320)).join(" ")
    };
    assert_eq!(of_dumps("range", 0), "1 1 2 2");
    assert_eq!(of_dumps("amplitude_nt", 0), ["0.78125000"; 4].join(" "));
    // Bin 13 sums four frequencies. The z axis has slopes of its own.
    assert_eq!(of_dumps("mean_amplitude_nt", 13), ["0.39062500"; 4].join(" "));
    assert_eq!(of_dumps("amplitude_nt", 64), "0.79286420 0.79286420 0.80521780 0.80521780");
    assert_eq!(of_dumps("range_uncertain", 0), "0 0 1 0");
}

#[test]
fn flight_zero_levels_replace_those_of_their_sensor_and_range() {
    let file = "sensor,range,zero_x_counts,zero_y_counts,zero_z_counts\nb,4,2060.5,2061,2072";
    let scratch = decoded(&run(&[QUIET; 2]), "--zeros z.csv", &[("z.csv", file)]);
    let [x, y] = ["x_nt", "y_nt"].map(|name| numbers(&scratch, "vectors", name));
    assert_eq!([x[0], y[0], x[1]], [9.25, 1.0, 6.50975]);
    assert_eq!(numbers(&scratch, "snapshots", "x_nt")[0], -5.75);
    let warnings = scratch.run("instrument ace-mag in --out again --zeros z.csv").stderr;
    assert!(warnings.contains("has no row for sensor A, range 4: 96"), "{warnings}");
}

#[test]
fn means_have_their_rms_and_say_when_points_are_rejected_or_missing() {
    // X is 10 nT, and 11 nT in the second frame, whose first averages belong to the frame before.
    let frames = [QUIET, Frame { vector: "82180f818", ..QUIET }, QUIET, QUIET.with(&[(8, 0x12)])];
    let scratch = decoded(&run(&frames), "", &[]);
    let long = |name| numbers(&scratch, "mean-16s", name);
    assert_eq!(long("time_s"), [1584.0, 1600.0, 1616.0, 1632.0, 1648.0]);
    assert_eq!(long("points"), [3.0, 48.0, 48.0, 48.0, 21.0]);
    assert_eq!(long("quality"), [1.0, 0.0, 0.0, 0.0, 1.0]);
    assert_eq!(long("sc_x_nt")[1..4], [10.0625, 10.9375, 10.0]);
    // One point in 16 is 1 nT off, so the variance is 15/256.
    assert_eq!(long("rms_nt")[1..4], [0.242061, 0.242061, 0.0]);
    assert_eq!(cells(&scratch, "mean-1s", "quality").concat(), "0".repeat(56) + &"2".repeat(8));
}

#[test]
fn a_leap_second_is_second_60_and_lengthens_its_minute() {
    let scratch = decoded(&run(&[QUIET; 6]), "--epoch 1998-12-31T23:32:10", &[]);
    let seconds = cells(&scratch, "mean-1s", "utc");
    assert_eq!(seconds[71..73], ["1998-12-31T23:59:60.000000Z", "1999-01-01T00:00:00.000000Z"]);
    assert_eq!(numbers(&scratch, "browse-minute", "time_s"), [1550.0, 1610.0, 1671.0]);
    assert_eq!(numbers(&scratch, "browse-minute", "points")[1], 3.0 * 61.0);
    assert_eq!(cells(&scratch, "browse-day", "utc")[1], "1999-01-01T00:00:00.000000Z");
}

#[test]
fn each_plot_that_is_left_out_is_named() {
    let scratch = Scratch::new();
    scratch.write("in", run(&[QUIET; 2].map(|frame| frame.with(&[(0, 0x12), (8, 0x12)]))));
    let warnings = scratch.run("instrument ace-mag in --out out").stderr;
    for plot in ["field.png is", "spectrogram.png is", "snapshot plots are"] {
        assert!(warnings.contains(&format!("{plot} left out")), "{warnings}");
    }
    scratch.fails("instrument ace-mag in --out other --cdf", "--cdf needs --epoch");
}
