//! The campaign of rescue: no frame that it delivers is wrong, repeated or out of order.

use std::sync::Mutex;
use std::thread;

use fastrand::Rng;
use framelock_decoder::ccsds::convolution::{Channel, Convolution, Encoder, Rate, pack, unpack};
use framelock_decoder::ccsds::frame::Header;
use framelock_decoder::ccsds::rs;
use framelock_decoder::{Decoder, Downlink, Effort, Event, Settings};

/// The keys of each link, and the decibels more that it needs than the first.
const LINKS: [(&str, f64); 9] = [
    ("interleave = 4", 0.0),
    ("interleave = 1\nvirtual_fill = 3", -0.1),
    ("interleave = 4\nrandomized = false", 0.0),
    ("interleave = 5", 0.0),
    ("interleave = 2\nvirtual_fill = 60", 0.0),
    ("interleave = 8", 0.0),
    ("interleave = 4\nbasis = \"conventional\"", 0.0),
    ("interleave = 5\nreed_solomon = \"255,239\"", 0.9),
    ("interleave = 4", 0.0),
];

/// Each rate, and the Eb/N0 at which the standard decoder loses most frames of the first link.
const RATES: [(Rate, f64); 5] = [
    (Rate::Half, 1.8),
    (Rate::Half, 1.8),
    (Rate::TwoThirds, 2.25),
    (Rate::ThreeQuarters, 2.8),
    (Rate::SevenEighths, 3.85),
];
const UNCODED_EB_N0: f64 = 5.45;

/// A pass starts with this many strong frames, by which its form is found.
const STRONG_FRAMES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// Soft symbols in white noise, with no convolutional code and with one.
    Soft,
    Convolutional,
    /// Hard bits, with a burst or a slip in most frames. Some are too long for the parity.
    Bursts,
    Slips,
    /// Soft symbols with bursts and slips, and stray values that are wrong and seem sure.
    Mixed,
    /// Soft symbols and hard bits, from the edge of rescue to 2 dB beyond it.
    TooWeak,
}

#[derive(Clone, Copy, Debug, Default)]
struct Score {
    sent: u64,
    good: u64,
    rescued: u64,
    wrong: u64,
}

/// Frames on a few channels, of random bytes or nearly all alike. No two are the same.
fn frames(len: usize, count: usize, rng: &mut Rng) -> Vec<Vec<u8>> {
    let mut counters = [(); 3].map(|()| rng.u32(..1 << 23));
    let frame = |serial: usize| {
        let mut frame = vec![[0, 0x55][serial / 50 % 2]; len];
        if serial < STRONG_FRAMES || rng.u8(..4) > 0 {
            rng.fill(&mut frame);
        }
        let index = [0, 0, 0, 1, 2][rng.usize(..5)];
        counters[index] += 1;
        let header =
            Header { spacecraft_id: 154, channel: [30, 35, 5][index], counter: counters[index] };
        frame[..6].copy_from_slice(&header.emit());
        frame[6..8].copy_from_slice(&[0x07, 0xFF]);
        frame
    };
    (0..count).map(frame).collect()
}

/// Overwrites a run of up to a little more than `parity` bits with noise or with one value.
fn burst(cadu: &mut [bool], parity: usize, rng: &mut Rng) {
    let longest = if rng.u8(..4) == 0 { parity * 9 / 8 } else { parity * 3 / 4 };
    let len = rng.usize(parity / 2..longest);
    let (start, stuck) = (rng.usize(..cadu.len() - len), rng.u8(..4));
    cadu[start..][..len].fill_with(|| if stuck < 2 { stuck == 1 } else { rng.bool() });
}

/// Loses or repeats a few bits or some bytes. A slip of whole bytes near an end gives a rotated codeblock.
fn slip(cadu: &mut Vec<bool>, parity: usize, rng: &mut Rng) {
    let len = if rng.bool() { rng.usize(1..4) } else { 8 * rng.usize(1..parity / 8) };
    let (room, near) = (cadu.len() - len, rng.usize(..parity));
    let at = [32 + near, room - near, rng.usize(32..room), rng.usize(32..room)][rng.usize(..4)];
    let repeated = if rng.bool() { cadu[at..][..len].repeat(2) } else { Vec::new() };
    cadu.splice(at..at + len, repeated);
}

fn pass(kind: Kind, seed: u64, count: usize) -> Score {
    let mut rng = Rng::with_seed(seed << 8 | kind as u64);
    let (keys, extra) = LINKS[seed as usize % LINKS.len()];
    let link = Downlink::from_toml("test", &format!("spacecraft_id = 154\n{keys}")).unwrap();
    let (coding, code) = (link.coding(), link.coding().code());
    let parity = 8 * (code.codeblock_len() - code.frame_len());
    let sent = frames(code.frame_len(), count, &mut rng);
    let mut line = Vec::from_iter(std::iter::repeat_with(|| rng.bool()).take(seed as usize % 999));
    for (index, frame) in sent.iter().enumerate() {
        let mut block = frame.clone();
        block.resize(code.codeblock_len(), 0);
        rs::Encoder::new(code).encode(&mut block);
        coding.randomize_block(&mut block);
        let mut cadu = Vec::from_iter(unpack(&coding.marker()).chain(unpack(&block)));
        match (kind, rng.u8(..8)) {
            _ if index < STRONG_FRAMES => {}
            (Kind::Bursts, 1..) | (Kind::Mixed, 0) => burst(&mut cadu, parity, &mut rng),
            (Kind::Slips, 2..) | (Kind::Mixed, 1) => slip(&mut cadu, parity, &mut rng),
            _ => {}
        }
        line.extend(cadu);
    }
    // Without a randomizer, NRZ-M would leave a run of zeros with no transitions at all.
    let stride = if coding.randomized() { rng.usize(..3) } else { 0 };
    (stride..line.len()).filter(|_| stride > 0).for_each(|n| line[n] ^= line[n - stride]);

    let is_coded = kind == Kind::Convolutional || kind >= Kind::Mixed && rng.bool();
    let (rate, eb_n0) =
        if is_coded { RATES[rng.usize(..RATES.len())] } else { (Rate::Half, UNCODED_EB_N0) };
    let symbols =
        if is_coded { Encoder::encode(Convolution::ccsds(rate), &pack(&line)) } else { line };
    let rate = if is_coded { rate.bits() as f64 / rate.symbols() as f64 } else { 1.0 };
    let mut channel = Channel::new(rng.u64(..), 9.0, rate * 892.0 / 1024.0);
    let (strong, weak) = symbols.split_at(symbols.len() * STRONG_FRAMES / count);
    let mut input = Vec::new();
    channel.send(strong.iter().copied(), &mut input);
    channel.set_eb_n0(match kind {
        Kind::Soft | Kind::Convolutional => eb_n0 + extra,
        Kind::Bursts | Kind::Slips => 9.0 + 3.0 * rng.f64(),
        Kind::Mixed => eb_n0 + extra + 0.5,
        Kind::TooWeak => eb_n0 + extra - if is_coded { 0.4 } else { 1.3 } - 2.0 * rng.f64().powi(2),
    });
    channel.send(weak.iter().copied(), &mut input);
    for _ in 0..if kind == Kind::Mixed { weak.len() / 4000 } else { 0 } {
        input[strong.len() + rng.usize(..weak.len())] = [127, 129][rng.usize(..2)];
    }
    if matches!(kind, Kind::Bursts | Kind::Slips) || kind == Kind::TooWeak && rng.u8(..4) == 0 {
        input = pack(&Vec::from_iter(input.iter().map(|&soft| soft as i8 > 0)));
    }

    let mut settings = Settings::default();
    settings.link = Some(link);
    settings.rescue = if seed % 100 == 99 { Effort::Deep } else { Effort::Normal };
    let (mut rest, mut score) = (&sent[..], Score { sent: count as u64, ..Score::default() });
    let mut on = |event: Event<'_>| {
        let Event::Frame { frame, rescued, position, corrections, .. } = event else { return };
        score.good += 1;
        score.rescued += u64::from(rescued);
        match rest.iter().position(|sent| sent == frame.bytes()) {
            Some(index) => rest = &rest[index + 1..],
            None => {
                let (start, again) =
                    (&frame.bytes()[..12], sent.iter().any(|f| f == frame.bytes()));
                println!(
                    "{kind:?}, seed {seed}, byte {position}: {start:02X?}, rescued {rescued}, again {again}, {corrections:?}"
                );
                score.wrong += 1;
            }
        }
    };
    let mut decoder = Decoder::new(settings).unwrap();
    input.chunks(rng.usize(1000..1 << 20)).for_each(|chunk| decoder.push(chunk, &mut on).unwrap());
    decoder.finish(&mut on).unwrap();
    score
}

/// Each kind, and its frames in a pass of length 1.
const KINDS: [(Kind, usize); 6] = [
    (Kind::Soft, 20),
    (Kind::Convolutional, 15),
    (Kind::Bursts, 20),
    (Kind::Slips, 20),
    (Kind::Mixed, 6),
    (Kind::TooWeak, 5),
];

/// Sends `passes` of each kind, on two threads, and gives the frames that were rescued.
fn campaign(passes: u64, length: usize) -> u64 {
    let scores = Mutex::new([Score::default(); KINDS.len()]);
    let send = |first: u64| {
        for seed in (first..passes).step_by(2) {
            for (index, (kind, frames)) in KINDS.into_iter().enumerate() {
                let new = pass(kind, seed, STRONG_FRAMES + frames * length);
                let score = &mut scores.lock().unwrap()[index];
                score.sent += new.sent;
                score.good += new.good;
                score.rescued += new.rescued;
                score.wrong += new.wrong;
            }
            if seed % 20 == 19 {
                println!("after seed {seed}: {:?}", scores.lock().unwrap());
            }
        }
    };
    thread::scope(|scope| {
        scope.spawn(|| send(0));
        send(1);
    });
    let scores = scores.into_inner().unwrap();
    KINDS.iter().zip(scores).for_each(|((kind, _), score)| println!("{kind:?}: {score:?}"));
    for ((kind, _), score) in KINDS.into_iter().zip(scores) {
        assert_eq!(score.wrong, 0, "{kind:?}");
        let least = if kind == Kind::TooWeak { 0 } else { score.sent / 20 };
        assert!(score.rescued >= least, "{kind:?}");
        assert!(score.good >= passes * STRONG_FRAMES as u64 / 2, "{kind:?}");
    }
    scores.iter().map(|score| score.rescued).sum()
}

#[test]
fn a_short_campaign_of_rescue_delivers_no_wrong_frame() {
    assert!(campaign(LINKS.len() as u64, 3) > 1000);
}

#[test]
fn no_rotation_of_a_codeblock_is_rescued_nor_its_sum_with_one() {
    for seed in [20, 87] {
        let score = pass(Kind::Slips, seed, STRONG_FRAMES + 400);
        assert!(score.wrong == 0 && score.rescued > 100, "seed {seed}: {score:?}");
    }
}

#[test]
#[ignore = "takes minutes"]
fn the_full_campaign_of_rescue() {
    assert!(campaign(225, 20) >= 200_000);
}
