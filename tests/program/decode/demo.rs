//! `demo` and `synth pass`.

use crate::run::Scratch;

fn demo_on(engine: &str) {
    let scratch = Scratch::new();
    let printed = scratch.run(&format!("demo --engine {engine}"));
    assert!(printed.stdout.contains("900 packets and 230,400 vectors match"), "{}", printed.stdout);
    assert!(printed.stderr.contains("no spacecraft flew"));
    let summary = scratch.json("framelock-demo/summary.json");
    let count = |summary: &serde_json::Value, key| summary["frames"][key].as_u64().unwrap();
    let rescued = count(&summary, "rescued");
    assert!(rescued >= 5 && printed.stdout.contains(&format!("gave up {rescued} frames")));
    scratch.run("decode framelock-demo/raw.bin --rescue off --out standard");
    let standard = scratch.json("standard/summary.json");
    assert_eq!(count(&standard, "good") + rescued, count(&summary, "good"));
    assert_eq!(summary["apids"]["658"]["name"], "EMFISIS");
    for line in printed.stdout.lines().filter(|line| line.starts_with("  framelock-demo/")) {
        assert!(scratch.path(line.trim().split(':').next().unwrap()).exists(), "{line}");
    }
}

#[test]
fn the_demo_checks_itself_in_software() {
    demo_on("software");
}

#[test]
fn the_demo_checks_itself_on_sim() {
    demo_on("sim");
}

#[test]
fn a_seed_gives_one_signal_whose_packets_come_back() {
    let scratch = Scratch::new();
    let synth = |name: &str, seed: u64| {
        let flags =
            "--frames 300 --errors 16 --fill-every 7 --fault noise,destroyed-marker --link aqua-s";
        scratch.run(&format!("synth pass --out {name} --sent {name}.pkts --seed {seed} {flags}"));
        scratch.read(name)
    };
    assert!(synth("a", 1) == synth("b", 1) && synth("a", 1) != synth("b", 2));
    scratch.run("decode a --out out");
    assert!(scratch.read("out/packets/apid-0064.pkts") == scratch.read("a.pkts"));
    assert_eq!(
        scratch.json("out/summary.json")["apids"]["64"]["first"],
        "2024-01-01T00:00:00.000000Z"
    );
}
