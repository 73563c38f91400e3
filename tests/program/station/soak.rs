//! A service through many passes, with all that a station's day may hold.

use std::io::Write;
use std::net::{SocketAddr, TcpListener, TcpStream};

use fastrand::Rng;

use super::running::*;
use crate::run::Scratch;

const PASSES: usize = 50;
const LINKS: [&str; 6] = ["aqua-x", "aqua-s", "snpp", "noaa-20", "noaa-21", "metop-b"];

/// Memory is compared from this pass on, by which every buffer has been used.
const WARM_UP: usize = 15;
const MAX_GROWTH_KIB: u64 = 8 << 10;

/// `signal` as one of several receivers would send it.
fn in_some_form(signal: &[u8], rng: &mut Rng) -> Vec<u8> {
    let bits = signal.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
    let mut level = 0;
    let mut nrzm = |byte: &u8| {
        let line = (0..8).fold(level, |line, shift| line ^ byte >> shift);
        level = 0u8.wrapping_sub(line & 1);
        line
    };
    match rng.u8(..6) {
        0 => signal.to_vec(),
        1 => signal.iter().map(|byte| !byte).collect(),
        2 => signal.iter().map(|byte| byte.reverse_bits()).collect(),
        3 => signal.iter().map(&mut nrzm).collect(),
        4 => bits.collect(),
        _ => bits.map(|bit| rng.u8(30..100).wrapping_mul((2 * bit).wrapping_sub(1))).collect(),
    }
}

fn noise(rng: &mut Rng) -> Vec<u8> {
    let mut noise = vec![0; rng.usize(..200_000)];
    rng.fill(&mut noise);
    noise
}

/// Sends `input`, perhaps with a break in the connection. Returns the last connection.
fn send(input: &[u8], address: SocketAddr, rng: &mut Rng) -> TcpStream {
    let (mut sender, mut rest) = (connect(address), input);
    if rng.bool() {
        let first;
        (first, rest) = input.split_at(rng.usize(1..input.len()));
        sender.write_all(first).unwrap();
        sender = connect(address);
    }
    sender.write_all(rest).unwrap();
    sender
}

#[test]
fn fifty_mixed_passes_land_in_their_own_folders_in_flat_memory() {
    let (scratch, mut rng) = (Scratch::new(), Rng::with_seed(12));
    // The log cannot tell the port, so the test finds a free one.
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let call =
        format!("decode tcp-listen://{address} --out out --service --silence 0.6 --pds --frames");
    let (mut run, _log) = Running::unheard(&scratch, &call);
    eventually("the port", || scratch.path("out").exists().then_some(()));
    let is_done = |folder: &&String| {
        scratch.path(folder).join("summary.json").exists()
            && !scratch.path(folder).join("UNFINISHED").exists()
    };

    let (mut sent, mut idle_senders, mut early) = (Vec::new(), Vec::new(), None);
    while sent.len() < PASSES {
        // Up to three spacecraft follow each other within the silence.
        let (mut links, mut input) = (LINKS, noise(&mut rng));
        rng.shuffle(&mut links);
        for link in &links[..rng.usize(1..=3).min(PASSES - sent.len())] {
            let (frames, errors, offset) = (rng.u32(60..400), rng.u8(..=12), rng.u32(..9000));
            let seed = sent.len();
            let pass = Pass::new(&format!(
                "--link {link} --frames {frames} --errors {errors} --bit-offset {offset} --seed {seed}"
            ));
            input.extend(in_some_form(&pass.signal, &mut rng));
            input.extend(rng.bool().then(|| noise(&mut rng)).unwrap_or_default());
            sent.push((link.to_string(), pass.packets));
        }
        let sender = send(&input, address, &mut rng);
        idle_senders.extend(Some(sender).filter(|_| rng.u8(..3) == 0));
        let done = || folders(&scratch).iter().filter(is_done).count();
        eventually("the passes to end", || (done() >= sent.len()).then_some(()));
        if sent.len() >= WARM_UP {
            early.get_or_insert_with(|| (run.uses("VmRSS"), run.open_files()));
        }
    }
    let ((memory, files), late) = (early.unwrap(), run.uses("VmRSS"));
    let peak = run.uses("VmHWM");
    println!("{memory} KiB after {WARM_UP} passes, {late} KiB after {PASSES}, {peak} KiB at most");
    assert!(late <= memory + MAX_GROWTH_KIB, "from {memory} KiB to {late} KiB");
    assert!(run.open_files() <= files + idle_senders.len() + 3);
    run.stop();

    for folder in folders(&scratch) {
        let summary = scratch.json(&format!("{folder}/summary.json"));
        let packets = scratch.read(&format!("{folder}/{MODIS}"));
        let index =
            sent.iter().position(|(link, sent)| summary["link"] == **link && *sent == packets);
        sent.swap_remove(
            index.unwrap_or_else(|| panic!("{folder} is no pass that was sent: {summary}")),
        );
        assert_eq!(summary["verdict"], "good", "{summary}");
        assert_eq!(scratch.path(&folder).join("packets").read_dir().unwrap().count(), 1);
    }
    assert!(sent.is_empty());
}
