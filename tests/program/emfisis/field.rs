//! The field in nT: calibration, despin, means and UTC.

use std::f64::consts::TAU;

use super::telemetry::{bytes, column, flat, packet};
use crate::run::Scratch;

/// The spin period: 34,000 steps of 320 µs.
const SPIN: f64 = 10.88;

/// The spin phase in turns, at this MET.
fn phase(met: f64) -> f64 {
    (0.3 + met / SPIN).fract()
}

/// An uncompressed packet in the range of 4,096 nT, of a steady field of (1500, -2000, 700) nT.
/// `wrong` turns the true field into what the sensor reads.
fn spinning(count: u16, wrong: fn([f64; 3]) -> [f64; 3]) -> Vec<u8> {
    let second = 1000 + 4 * u32::from(count);
    let vector = |n: u32| {
        let (sin, cos) = (TAU * phase(f64::from(second) + 0.5 + f64::from(n) / 64.0)).sin_cos();
        wrong([1500.0 * cos - 2000.0 * sin, -1500.0 * sin - 2000.0 * cos, 700.0])
    };
    let axis = |axis: usize| (0..256).map(move |n| (vector(n)[axis] * 8.0).round() as i16);
    let samples = (0..3).flat_map(axis).flat_map(i16::to_be_bytes);
    packet(0x290, count, second, &Vec::from_iter([0x20, 0, 0, 0].into_iter().chain(samples)))
}

/// The Time and Status message of this second. Its phase is for the next.
fn status(second: u32, flags: u8) -> Vec<u8> {
    let phase = (phase(f64::from(second + 1)) * 65_535.0).round() as u16;
    let (count, rest) = (0xC000 | second, "00".repeat(24));
    bytes(&format!("1900{count:04x}0021 {second:08x} {flags:02x}00 84d0 {phase:04x} {rest}"))
}

/// Forty seconds of telemetry, with each packet ahead of its seconds' messages.
fn telemetry(wrong: fn([f64; 3]) -> [f64; 3]) -> Vec<u8> {
    let messages = |count: u16| (0..4).map(move |n| status(1000 + 4 * u32::from(count) + n, 0x0C));
    let packets = (0..10).flat_map(|n| [spinning(n, wrong)].into_iter().chain(messages(n)));
    packets.flatten().collect()
}

fn decoded(input: &[u8], flags: &str, file: &str) -> (Scratch, String) {
    let scratch = Scratch::new();
    scratch.write("in", input);
    scratch.write("file.csv", file);
    let warnings = scratch.run(&format!("instrument emfisis in --out out {flags}")).stderr;
    (scratch, warnings)
}

/// Checks that a table has `rows` rows of the steady field. The phase's step of 0.0055° allows an
/// error of 0.12 nT, and the counts one of 0.09 nT.
#[track_caller]
fn is_steady(scratch: &Scratch, table: &str, rows: usize) {
    for (name, field) in [("despun_x_nt", 1500.0), ("despun_y_nt", -2000.0), ("despun_z_nt", 700.0)]
    {
        let cells = column(scratch, table, name);
        let worst = cells.iter().map(|cell| (cell.parse::<f64>().unwrap() - field).abs());
        let worst = worst.fold(0.0, f64::max);
        assert!(cells.len() == rows && worst < 0.21, "{name}: {} rows, {worst}", cells.len());
    }
}

#[test]
fn a_steady_field_despins_to_a_constant() {
    let (scratch, warnings) = decoded(&telemetry(|field| field), "--despin", "");
    assert_eq!(warnings, "");
    for (table, rows) in [("mag", 2560), ("mag-1s", 41), ("mag-4s", 11)] {
        is_steady(&scratch, table, rows);
    }
    assert_eq!(column(&scratch, "mag-4s", "met")[..2], ["1000.000000", "1004.000000"]);
    assert_eq!(column(&scratch, "mag-4s", "points")[..2], ["224", "256"]);
    assert_eq!(column(&scratch, "mag-4s", "quality").concat(), "10000000001");
    assert!(column(&scratch, "mag-4s", "rms_nt").iter().all(|rms| rms.starts_with("0.0")));
    for picture in ["mag-despun", "mag-spectrogram"] {
        assert!(scratch.read(&format!("out/emfisis/{picture}.png")).starts_with(b"\x89PNG"));
    }
}

#[test]
fn the_messages_may_all_come_first_and_invalid_ones_are_not_used() {
    let vectors: Vec<u8> = (0..30).flat_map(|n| spinning(n, |field| field)).collect();
    let messages = |valid: u32| -> Vec<u8> {
        (1000..1120)
            .flat_map(|second| status(second, if second < valid { 0x0C } else { 8 }))
            .collect()
    };
    is_steady(&decoded(&[messages(1120), vectors.clone()].concat(), "", "").0, "mag-1s", 121);

    // The last valid phase is for second 1,010, and it is carried for 60 s.
    let (scratch, warnings) = decoded(&[messages(1010), vectors].concat(), "", "");
    assert!(warnings.contains("not despun") && warnings.contains(": 3072"), "{warnings}");
    let last_full = |name| column(&scratch, "mag-4s", name).swap_remove(29);
    assert_eq!(["despun_x_nt", "despun_z_nt", "quality"].map(last_full), ["", "700.0000", "1"]);
}

#[test]
fn offsets_and_gains_undo_a_wrong_sensor() {
    let input = [telemetry(|[u, v, w]| [u / 1.02 + 30.0, v - 12.5, w / 0.8]), {
        packet(0x293, 0, 2000, &bytes("0000 00000000 0080 0000 0000"))
    }];
    let file = "range_nt,offset_u_nt,offset_v_nt,gain_u,gain_w\n4096,30,-12.5,1.02,0.8";
    let (scratch, warnings) = decoded(&input.concat(), "--calibration file.csv", file);
    assert!(warnings.contains("has no row for range_nt 256: 1"), "{warnings}");
    let [u, w] = ["u_nt", "w_nt"].map(|name| column(&scratch, "mag", name));
    assert_eq!([&w[0], &u[2560]], ["700.0000", "1.0000000"]);
    let rms = column(&scratch, "mag-4s", "rms_nt");
    assert!(rms[..11].iter().all(|rms| rms.starts_with("0.0")), "{rms:?}");

    for (rows, cause) in [
        ("range_nt,gain_u\n1,1", "line 2: range_nt must be 256, 4096 or 65536"),
        ("range_nt,gain_u\n4096,0.125", "line 2: a gain multiplies the nominal scale"),
        ("range_nt,gain_u\n256,1\n256,1", "256 nT comes twice"),
        ("range_nt,gain_u,notes\n256,,none", "no offset or gain"),
        ("range_nt,u,v,w\n256,1,1,1", "unknown column \"u\""),
        ("range_nt,u_offset_nt,gain_u\n256,10,1", "unknown column \"u_offset_nt\""),
    ] {
        scratch.write("file.csv", rows);
        scratch.fails("instrument emfisis in --out other --calibration file.csv", cause);
    }
}

#[test]
fn repeats_and_the_calibration_field_stay_out_of_the_means() {
    let mut calibrating = flat(2);
    calibrating[12] |= 0x80;
    let (scratch, warnings) = decoded(&[flat(0), flat(1), flat(1), calibrating].concat(), "", "");
    let [points, rejected, quality, b] = ["points", "rejected", "quality", "b_nt"]
        .map(|name| column(&scratch, "mag-4s", name).join(" "));
    assert_eq!([points, rejected, quality], ["224 256 32 0", "0 0 224 32", "1 1 1 2"]);
    assert_eq!(b, "2.2361 2.2361 2.2361 ");
    assert!(warnings.contains("mag-spectrogram.png is left out"), "{warnings}");
}

#[test]
fn utc_has_second_60_and_follows_the_clock_table() {
    let (scratch, _) = decoded(&flat(0), "--epoch 2015-06-30T23:59:58", "");
    let seconds: Vec<_> = column(&scratch, "mag", "utc").into_iter().step_by(64).collect();
    let expected = ["06-30T23:59:58", "06-30T23:59:59", "06-30T23:59:60", "07-01T00:00:00"];
    assert_eq!(seconds, expected.map(|time| format!("2015-{time}.500000Z")));
    assert_eq!(column(&scratch, "mag-1s", "utc")[2], "2015-06-30T23:59:60.000000Z");

    // The clock loses a part in 1,000.
    let table = "met,utc\n100,2014-01-01T00:00:00\n1100,2014-01-01T00:16:41";
    let (scratch, _) = decoded(&flat(150), "--clock file.csv", table);
    assert_eq!(column(&scratch, "mag", "utc")[32], "2014-01-01T00:08:21.501000Z");
    let (_, warnings) = decoded(&flat(900), "--clock file.csv", table);
    assert!(warnings.contains("2504 s outside the clock table"), "{warnings}");
}

#[test]
fn waves_of_a_known_type_are_drawn_and_the_others_counted() {
    let scratch = Scratch::new();
    scratch.run("synth emfisis --out in --seconds 61");
    scratch.run("instrument emfisis in --out out");
    for picture in ["waves-0688", "waves-0688-spectrogram"] {
        assert!(scratch.read(&format!("out/emfisis/{picture}.png")).starts_with(b"\x89PNG"));
    }
    assert_eq!(scratch.json("out/summary.json")["emfisis"]["waves"]["not_drawn"], 2);
}

#[test]
fn a_sample_that_is_no_number_costs_no_plot() {
    let samples = (0..2048).map(|n| if n == 5 { f32::INFINITY } else { (n as f32).sin() });
    let head = bytes("c1000000 0000000000000000");
    let body = Vec::from_iter(head.into_iter().chain(samples.flat_map(f32::to_be_bytes)));
    let (scratch, _) = decoded(&packet(0x2B0, 0, 1, &body), "", "");
    for picture in ["waves-0688", "waves-0688-spectrogram"] {
        assert!(scratch.read(&format!("out/emfisis/{picture}.png")).starts_with(b"\x89PNG"));
    }
}

#[test]
fn despun_cdf_files_without_a_spin_phase_are_warned_of() {
    let (_, warnings) = decoded(&flat(0), "--cdf --epoch 2014-01-01", "");
    assert!(warnings.contains("not despun"), "{warnings}");
}
