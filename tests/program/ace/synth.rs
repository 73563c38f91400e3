//! Synthetic telemetry, and the example plan.

use super::{cells, numbers};
use crate::run::Scratch;

#[test]
fn a_snapshot_is_found_among_the_averages_and_takes_their_ranges() {
    let scratch = Scratch::new();
    scratch.run("synth ace-mag --out in --mode 1 --swap --start 2500 --seconds 8380");
    scratch.run("instrument ace-mag in --out out");
    assert_eq!(cells(&scratch, "snapshot-dumps", "vectors"), ["3843", "7140"]);
    assert_eq!(cells(&scratch, "snapshot-dumps", "located").concat(), "01");
    let [times, strengths, ranges] = ["time_s", "b_nt", "range"]
        .map(|name| numbers(&scratch, "snapshots", name).split_off(3843));
    // The model's shock, of four times the strength, is at 3,000 s and in the buffer's middle.
    assert_eq!(times[3570], 3000.003875);
    assert!((strengths[3570] / strengths[3569] - 4.0).abs() < 0.2);
    assert_eq!([ranges[0], ranges[3570]], [1.0, 2.0]);
    for picture in ["field", "spectrogram", "snapshot-000", "snapshot-001"] {
        assert!(scratch.read(&format!("out/ace-mag/{picture}.png")).starts_with(b"\x89PNG"));
    }
}

#[test]
fn lost_minor_frames_change_no_vector_that_is_not_flagged() {
    let vectors = |flags: &str| {
        let scratch = Scratch::new();
        scratch.run(&format!("synth ace-mag --out in --seconds 3200 {flags}"));
        scratch.run("instrument ace-mag in --out out");
        let [times, x, flags] =
            ["time_s", "x_nt", "near_gap"].map(|name| cells(&scratch, "vectors", name));
        let sure = times.into_iter().zip(x).zip(flags).filter(|(_, flag)| flag == "0");
        sure.map(|(vector, _)| vector).collect::<std::collections::BTreeSet<_>>()
    };
    let (all, some) = (vectors(""), vectors("--lose 10"));
    assert_eq!(all.len(), 3200 * 6);
    assert!(some.is_subset(&all) && (all.len() / 2..all.len()).contains(&some.len()));
}

#[test]
fn the_example_plan_is_built_and_read_back() {
    let scratch = Scratch::new();
    scratch.write("plan.toml", include_str!("../../../docs/plans/ace-mag.toml"));
    scratch.run("uplink encode plan.toml --out words");
    assert!(scratch.read("words").starts_with(&[0x41, 0x01, 0x80, 0xFF, 0xFF]));
    let listing = scratch.run("uplink decode words --mission ace-mag --plan plan.toml").stdout;
    for name in ["M2_B_FLIP", "MAG_CONFIG", "FFT_CONFIG", "SNAP_FREEZ", "LOAD_DATA", "checked=true"]
    {
        assert!(listing.contains(name), "{name} in {listing}");
    }
}
