//! A service through many passes, with all that a station's day may hold.

use std::collections::BTreeMap;
use std::io::Write;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::ops::RangeInclusive;

use fastrand::Rng;

use super::running::*;
use crate::merge::unchanged::{packet_files, split};
use crate::run::Scratch;

const PASSES: usize = 50;
const LINKS: [&str; 6] = ["aqua-x", "aqua-s", "snpp", "noaa-20", "noaa-21", "metop-b"];

/// Memory is compared between two stretches of passes. Every buffer has been used before the first.
const EARLY: RangeInclusive<usize> = 10..=20;
const LATE: RangeInclusive<usize> = 40..=PASSES;
/// How many of the writer's spare batches of 1 MiB are in use, and how much input is kept, depends on the load.
const MAX_GROWTH_KIB: u64 = 12 << 10;
const MAX_PEAK_KIB: u64 = 128 << 10;

/// How one of several receivers would send a pass.
fn some_form(rng: &mut Rng) -> String {
    let forms = [
        "",
        "--invert",
        "--packing lsb",
        "--packing unpacked",
        "--packing soft",
        "--nrzm single",
        "--nrzm dual --quarter-turns TURNS",
        "--quarter-turns TURNS",
        "--convolution 1/2 --eb-n0 8 --quarter-turns TURNS",
    ];
    rng.choice(forms).unwrap().replace("TURNS", &rng.u8(1..4).to_string())
}

/// The packet files that `packets` should give, by their names.
fn by_apid(packets: &[u8]) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::<_, Vec<u8>>::new();
    for packet in split(packets, 0) {
        let name = format!("apid-{:04}.pkts", packet.apid().get());
        files.entry(name).or_default().extend(packet.bytes());
    }
    files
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
    let call = format!(
        "decode tcp-listen://{address} --out out --service --silence 0.6 --pds --frames --record"
    );
    let mut command = scratch.command(&call);
    // As in the systemd unit. Freed buffers would otherwise count, and hide a small leak.
    command.env("MALLOC_MMAP_THRESHOLD_", "131072");
    let (mut run, _log) = Running::unheard(&scratch, command);
    eventually("the port", || scratch.path("out").exists().then_some(()));
    let is_done = |folder: &&String| {
        scratch.path(folder).join("summary.json").exists()
            && !scratch.path(folder).join("UNFINISHED").exists()
    };

    let (mut sent, mut idle_senders, mut uses) = (Vec::new(), Vec::new(), Vec::new());
    while sent.len() < PASSES {
        // Up to three spacecraft follow each other within the silence.
        let (mut links, mut input) = (LINKS, noise(&mut rng));
        rng.shuffle(&mut links);
        for link in &links[..rng.usize(1..=3).min(PASSES - sent.len())] {
            let (frames, errors, offset) = (rng.u32(60..400), rng.u8(..=12), rng.u32(..9000));
            let (seed, form) = (sent.len(), some_form(&mut rng));
            let pass = Pass::new(&format!(
                "--link {link} --frames {frames} --errors {errors} --bit-offset {offset} --seed {seed} \
                 --apid 64,404,957 --fill-every 7 {form}"
            ));
            input.extend(pass.signal);
            input.extend(if rng.bool() { noise(&mut rng) } else { Vec::new() });
            sent.push((link.to_string(), by_apid(&pass.packets)));
        }
        let sender = send(&input, address, &mut rng);
        idle_senders.extend(Some(sender).filter(|_| rng.u8(..3) == 0));
        let done = || folders(&scratch).iter().filter(is_done).count();
        eventually("the passes to end", || (done() >= sent.len()).then_some(()));
        uses.push((
            sent.len(),
            run.uses("VmRSS"),
            run.open_files().saturating_sub(idle_senders.len()),
        ));
    }
    // The least of a stretch is what stays in use between passes.
    let [(early, early_files), (late, late_files)] = [EARLY, LATE].map(|passes| {
        let within = || uses.iter().filter(|(done, ..)| passes.contains(done));
        (within().map(|it| it.1).min().unwrap(), within().map(|it| it.2).min().unwrap())
    });
    let peak = run.uses("VmHWM");
    println!("{early} KiB in passes {EARLY:?}, {late} KiB in {LATE:?}, and {peak} KiB at most");
    assert!(late <= early + MAX_GROWTH_KIB && peak <= MAX_PEAK_KIB, "{uses:?}");
    assert!(late_files <= early_files + 3, "{uses:?}");
    run.stop();

    for folder in folders(&scratch) {
        let summary = scratch.json(&format!("{folder}/summary.json"));
        let packets = BTreeMap::from_iter(packet_files(&scratch, &folder));
        let index =
            sent.iter().position(|(link, sent)| summary["link"] == **link && *sent == packets);
        sent.swap_remove(
            index.unwrap_or_else(|| panic!("{folder} is no pass that was sent: {summary}")),
        );
        assert_eq!(summary["verdict"], "good", "{summary}");
    }
    assert!(sent.is_empty());
}
