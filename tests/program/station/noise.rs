//! The channel's noise, in the summary, the report and the metrics.

use std::f64::consts::TAU;

use fastrand::Rng;

use super::running::*;
use crate::run::Scratch;

/// The error rate of BPSK at an Es/N0 of 6 dB, from tables.
const ERROR_RATE: f64 = 2.39e-3;
const ES_N0: f64 = 6.0;

/// 8-bit soft symbols of 200 frames in white noise.
fn soft_pass() -> Vec<u8> {
    let (mut rng, deviation) = (Rng::with_seed(1), (0.5 / 10f64.powf(ES_N0 / 10.0)).sqrt());
    let signal = Pass::new("--frames 200").signal;
    let bits = signal.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
    let symbol = |bit: u8| {
        let normal = (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos();
        (40.0 * (2.0 * f64::from(bit) - 1.0 + deviation * normal)).round() as i8 as u8
    };
    bits.map(symbol).collect()
}

#[test]
fn the_noise_that_was_added_is_in_the_metrics_the_summary_and_the_charts() {
    let scratch = Scratch::new();
    let eb_n0 = ES_N0 + 10.0 * (CADU as f64 / FRAME as f64).log10();
    let mut run = Running::start(&scratch, "decode - --out out --status 0");
    let symbols = soft_pass();
    // The gauges are there only while frames are coming.
    let gauge = eventually("the gauge", || {
        run.pipe(&symbols);
        let metrics = run.ask("GET /metrics");
        metrics
            .lines()
            .find_map(|line| line.strip_prefix("framelock_eb_n0_db ")?.parse::<f64>().ok())
    });
    assert!((gauge - eb_n0).abs() < 1.0, "{gauge}");
    run.stop();

    let signal = &scratch.json("out/summary.json")["signal"];
    assert!((signal["eb_n0_db"].as_f64().unwrap() - eb_n0).abs() < 0.3, "{signal}");
    assert!(
        (signal["symbol_error_rate"].as_f64().unwrap() / ERROR_RATE - 1.0).abs() < 0.3,
        "{signal}"
    );
    let page = scratch.text("out/report.html");
    assert!(page.contains("id=eb-n0") && page.contains("id=error-rate"));
}

#[test]
fn hard_bits_get_no_made_up_figures() {
    let scratch = Scratch::new();
    scratch.run("synth pass --out in --frames 50 --errors 4");
    scratch.run("decode in --out out");
    assert!(scratch.json("out/summary.json").get("signal").is_none());
    assert!(!scratch.text("out/report.html").contains("Eb/N0"));
}
