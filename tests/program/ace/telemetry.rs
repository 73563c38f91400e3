//! Minor frames, written out here digit by digit, to tables.

use super::{cells, numbers};
use crate::run::Scratch;

/// A major frame in which every minor frame has the same data.
#[derive(Clone)]
pub(super) struct Frame {
    /// ST1 to CMON, ST1 and ST2 again, HK1 and HK2.
    pub(super) status: [u8; 12],
    pub(super) vector: &'static str,
    pub(super) fft: &'static str,
}

/// Range 4, in which sensor B's counts here are (10, 0, 0) nT.
pub(super) const QUIET: Frame = Frame {
    status: [0x10, 0x10, 0, 0, 0, 0, 130, 150, 0x10, 0x10, 0, 2],
    vector: "81f80f818",
    fft: "00000000",
};

impl Frame {
    pub(super) fn with(mut self, bytes: &[(usize, u8)]) -> Self {
        bytes.iter().for_each(|&(at, byte)| self.status[at] = byte);
        self
    }

    fn bytes(&self, counter: u32) -> Vec<u8> {
        let status = [&self.status[..], &counter.to_be_bytes()[1..], &[0xE9]].concat();
        let minor = |(n, status): (usize, &u8)| {
            let snapshot = if n == 15 { "801802803ab7" } else { "801801801801" };
            hex::decode(format!("{}{}{snapshot}{status:02x}", self.vector.repeat(6), self.fft))
                .unwrap()
        };
        status.iter().enumerate().flat_map(minor).collect()
    }
}

pub(super) fn run(frames: &[Frame]) -> Vec<u8> {
    (100..).zip(frames).flat_map(|(counter, frame)| frame.bytes(counter)).collect()
}

pub(super) fn decoded(input: &[u8], flags: &str, files: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in", input);
    files.iter().for_each(|(name, text)| scratch.write(name, text));
    scratch.run(&format!("instrument ace-mag in --out out {flags}"));
    scratch
}

#[test]
fn each_mode_gives_its_sensors_and_the_middle_of_their_samples() {
    let modes = [
        (0x10, 0x10, "BABABA", [3.5, 3.5, 11.5, 11.5, 19.5, 19.5]),
        (0x50, 0x50, "AABAAB", [2.5, 8.5, 5.5, 14.5, 20.5, 17.5]),
        (0x10, 0x90, "BBBBBB", [1.5, 5.5, 9.5, 13.5, 17.5, 21.5]),
    ];
    for (st1, st2, sensors, samples) in modes {
        let scratch = decoded(&run(&[QUIET.with(&[(0, st1), (1, st2)]), QUIET]), "", &[]);
        assert_eq!(cells(&scratch, "vectors", "sensor")[..6].concat(), sensors);
        let times = numbers(&scratch, "vectors", "time_s");
        for ((time, sample), sensor) in times.iter().zip(samples).zip(sensors.chars()) {
            let delay = if sensor == 'A' { 0.003875 } else { 0.00155 };
            assert!((time - (1599.0 + sample / 24.0 + delay)).abs() < 1e-6, "{time}");
        }
    }
}

#[test]
fn range_flip_and_calibration_change_at_the_half_frame() {
    let scratch = decoded(&run(&[QUIET.with(&[(8, 0x17)]), QUIET]), "--epoch 2000-01-01", &[]);
    let text = scratch.text("out/ace-mag/vectors.csv");
    let lines: Vec<_> = text.lines().collect();
    let expected = [
        "major_frame,minor_frame,sensor,range,x,y,z,x_nt,y_nt,z_nt,b_nt,sc_x_nt,sc_y_nt,sc_z_nt,time_s,mode,primary,calibrating,flipped,saturated,state_changed,near_gap,restarts,utc",
        "100,7,B,4,2079,2063,2072,10.000000,0.000000,0.000000,10.000000,10.000000,0.000000,0.000000,1606.814050,0,1,0,0,0,0,0,0,2000-01-01T00:26:46.814050Z",
        "100,7,A,4,2079,2063,2072,6.509750,-0.501756,3.998000,7.655887,-6.509750,0.501756,3.998000,1606.816375,0,0,0,0,0,0,0,0,2000-01-01T00:26:46.816375Z",
        "100,8,B,5,2079,2063,2072,56.000000,24.000000,37.595845,71.592231,56.000000,24.000000,37.595845,1607.147383,0,1,1,1,0,1,0,0,2000-01-01T00:26:47.147383Z",
    ];
    assert_eq!([lines[0], lines[47], lines[48], lines[49]], expected);
    // The flagged half, and the second after it, stay out of the averages.
    assert_eq!(cells(&scratch, "browse-hour", "rejected"), ["27"]);
    assert_eq!(cells(&scratch, "browse-hour", "b_nt"), ["10.000000"]);
    assert_eq!(cells(&scratch, "browse-minute", "time_s"), ["1560.000000", "1620.000000"]);
}

#[test]
fn a_gap_or_a_cut_moves_no_later_time() {
    let mut bytes = run(&[QUIET; 7]);
    bytes.drain(3 * 608 + 100..3 * 608 + 300);
    let scratch = decoded(&bytes[57..bytes.len() - 5], "", &[]);
    assert_eq!(numbers(&scratch, "status", "time_s"), [1616.0, 1632.0, 1664.0, 1680.0]);
    assert_eq!(cells(&scratch, "status", "near_gap").concat(), "0010");
    let figures = &scratch.json("out/summary.json")["ace-mag"]["major_frames"];
    assert_eq!([&figures["good"], &figures["missing"], &figures["damaged"]], [4, 1, 3]);
}

#[test]
fn a_counter_that_starts_again_voids_the_epoch() {
    let bytes = [run(&[QUIET; 2]), QUIET.bytes(0), QUIET.bytes(1)].concat();
    let scratch = decoded(&bytes, "--epoch 2000-01-01", &[]);
    assert_eq!(cells(&scratch, "status", "restarts").concat(), "0011");
    assert_eq!(cells(&scratch, "status", "utc")[1..3], ["2000-01-01T00:26:56.000000Z", ""]);
}

#[test]
fn status_bits_come_out_by_name() {
    let bytes =
        [(0, 0xB0), (2, 0xD2), (3, 0x3A), (4, 0xA2), (5, 0x85), (9, 0x79), (10, 77), (11, 3)];
    let scratch = decoded(&run(&[QUIET, QUIET.with(&bytes)]), "", &[]);
    let expected = "snapshot_frozen_1=1 swapped_1=0 b_manual_range_1=1 b_range_1=4 mode_1=0 mode_2=1 \
        a_manual_range_2=1 a_range_2=6 a_calibrating_2=0 a_flipped_2=1 command_verified=1 \
        last_command=load_started triggered_by_frequency=1 triggered_by_ratio=0 snapshot_is_event=1 \
        snapshot_start=0 error_count=3 error_type=load_checksum snapshot_page=1 \
        frequency_trigger_enabled=0 ratio_trigger_enabled=1 rom_flag=1 c10_reload_checksum=0 \
        fft_overflow=1 fft_mu_law=0 fft_window=hanning fft_despin_inverted=0 fft_despun=1 \
        command_count=77 default_trigger_threshold=12.5% pctemp_c=18.977 cmon_ma=49.3 cmon_alarm=nominal";
    for (name, value) in expected.split(' ').filter_map(|pair| pair.split_once('=')) {
        assert_eq!(cells(&scratch, "status", name)[1], value, "{name}");
    }
}

#[test]
fn alarms_follow_the_side_and_the_analog_channels() {
    let input = run(&[QUIET, QUIET.with(&[(7, 176)]), QUIET]);
    let alarms = |scratch: Scratch| {
        ["variable", "level"].map(|name| cells(&scratch, "alarms", name).join(" "))
    };
    assert_eq!(alarms(decoded(&input, "", &[])), ["cmon cmon", "red_high nominal"]);
    let analog = [("v.csv", "major_frame,sensor_b_temp_v,sensor_a_heater_v\n101,0.9,5\n")];
    let scratch = decoded(&input, "--side B --analog v.csv", &analog);
    assert_eq!(alarms(scratch), ["sensor_b_temp sensor_a_heater", "yellow_low yellow_high"]);
}

#[test]
fn fft_dumps_take_their_coding_from_st6() {
    let dump = |st6| {
        let frame = Frame { fft: "85abcdef", ..QUIET.with(&[(5, st6)]) };
        [vec![frame.clone().with(&[(4, 8)])], vec![frame; 4]].concat()
    };
    let scratch = decoded(&run(&[dump(0x60), dump(0x10), dump(0)[..2].to_vec()].concat()), "", &[]);
    assert_eq!(cells(&scratch, "fft-dumps", "complete").concat(), "110");
    let zeros = ["zero_x_counts", "zero_y_counts"].map(|name| cells(&scratch, "fft-dumps", name));
    assert_eq!(zeros, [["2748", "", ""], ["3567", "", ""]]);
    let [elements, amplitudes, means] = ["element", "amplitude_counts", "mean_amplitude_counts"]
        .map(|name| cells(&scratch, "fft", name));
    assert_eq!(
        elements[..320].iter().step_by(32).cloned().collect::<String>(),
        "fxxfyyfzzrxyixyrxzixzryziyzmg"
    );
    assert_eq!(amplitudes[316..324], ["-2.75", "", "", "", "-5.00", "-43.00", "-77.00", "-111.00"]);
    // Bin 13 sums four frequencies, which only the second dump has averaged.
    assert_eq!([&means[13], &means[320 + 13]], ["-23.5000", "-43.0000"]);
    assert_eq!(elements.len(), 2 * 320 + 128);
}

#[test]
fn an_incomplete_snapshot_is_kept_and_marked() {
    let scratch = decoded(&run(&[QUIET, QUIET.with(&[(2, 1)]), QUIET]), "", &[]);
    assert_eq!(cells(&scratch, "snapshot-dumps", "has_start").concat(), "01");
    let last_of_first_frame = |name| cells(&scratch, "snapshots", name).swap_remove(20);
    let names =
        ["index", "x", "y", "z", "st_major", "st_minor", "st_sample", "complete", "range_assumed"];
    assert_eq!(
        names.map(last_of_first_frame),
        ["7139", "2049", "2050", "2051", "5", "5", "23", "0", "1"]
    );
}

#[test]
fn alignment_spin_phase_and_attitude_turn_the_field() {
    let files = [
        (
            "a.toml",
            "a = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]\nb = [[0, -1, 0], [1, 0, 0], [0, 0, 1.0]]",
        ),
        (
            "s.csv",
            "time_s,spin_phase_deg,spin_period_s,axis_r,axis_t,axis_n\n1596.147383,0,12,-1,0,0",
        ),
    ];
    let scratch = decoded(&run(&[QUIET; 2]), "--alignment a.toml --attitude s.csv", &files);
    // The first vector is a quarter of a turn after the attitude's time.
    let first = |name| numbers(&scratch, "vectors", name)[0].round();
    assert_eq!(
        ["sc_y_nt", "despun_x_nt", "r_nt", "t_nt", "n_nt"].map(first),
        [10.0, -10.0, 0.0, 0.0, -10.0]
    );
}

#[test]
fn bad_inputs_are_refused_with_their_cause() {
    let scratch = Scratch::new();
    scratch.write("in", run(&[QUIET; 2]));
    let zeros = "sensor,range,zero_x_counts,zero_y_counts,zero_z_counts";
    let files = [
        ("zeros", &*format!("{zeros}\nC,0,2048,2048,2048"), "line 2: sensor must be A or B"),
        ("zeros", &*format!("{zeros}\nA,0,0.3,0.1,0.2"), "line 2: zero_x_counts must be the count"),
        ("clock", "time_s,utc\n0,01/02/2000", "line 2: utc is \"01/02/2000\""),
        ("attitude", "time_s,spin_phase_deg,spin_period_s\n0,0,0", "line 2: spin_period_s"),
        ("analog", "major_frame\n1.5", "line 2: major_frame"),
        ("alignment", "a = [[1, 0, 0]]\nb = []", "three rows of three"),
    ];
    for (flag, text, cause) in files {
        scratch.write("file", text);
        scratch.fails(&format!("instrument ace-mag in --out out --{flag} file"), cause);
    }
    scratch.fails("instrument emfisis in --out out", "looks like ACE MAG minor frames");
    scratch.write("cadus", [&[0x1A, 0xCF, 0xFC, 0x1D][..], &[0x55; 1020]].concat().repeat(3));
    scratch.fails("instrument ace-mag cadus --out out", "looks like a recording of CADUs");
    assert!(!scratch.path("out").exists());
}

#[test]
fn frames_of_random_bytes_all_reach_the_tables() {
    let mut rng = fastrand::Rng::with_seed(7);
    let random = |counter: u32| {
        let mut bytes: Vec<u8> = (0..608).map(|_| rng.u8(..)).collect();
        for (minor, byte) in (12..).zip((counter << 8 | 0xE9).to_be_bytes()) {
            bytes[38 * minor + 37] = byte;
        }
        bytes
    };
    let input: Vec<u8> = (0xFF_FF80..0x100_0080).flat_map(random).collect();
    let scratch = decoded(&input, "--epoch 2120-01-01 --cdf", &[]);
    let figures = &scratch.json("out/summary.json")["ace-mag"];
    let without_mode = figures["minor_frames_without_mode"].as_u64().unwrap() as usize;
    assert_eq!(cells(&scratch, "vectors", "utc").len(), 6 * (16 * 256 - without_mode));
    assert_eq!(cells(&scratch, "fft", "code").len(), 64 * 256);
    assert_eq!(cells(&scratch, "snapshots", "x").len(), 21 * 256);
}
