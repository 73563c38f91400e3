//! The fault campaign: the whole decoder loses no whole frame and delivers no wrong one.
//! `docs/frames.md` describes it.

use std::collections::{HashMap, HashSet};

use fastrand::Rng;
use framelock_ccsds::frame::FrameType::{self, Aos, Tm, Uslp};
use framelock_ccsds::frame::{Crc, FrameFormat};
use framelock_ccsds::packet::{Apid, Header};
use framelock_ccsds::synth::{Fault, Packer, Transmitter, idle_frame, set_master_counter};
use framelock_ccsds::{Basis, Batch, Code, Coding, Randomizer, Strength};
use framelock_decoder::engine::{self, Kind};
use framelock_decoder::{Decoder, Downlink, Event, Settings};

/// One frame in this many has a fault, besides its symbol errors.
const FAULT_EVERY: u32 = 10;

/// Release 29a8688 lost one whole frame in this many, with no change of phase or spacecraft.
const RELEASED_LOSS: u64 = 51_000;

/// The faults that a link with no code and no CRC can tell: they change no bit of a frame in place.
const FAULTS_OF_PLACE: &[Fault] = &[
    Fault::Slip,
    Fault::DroppedBytes,
    Fault::Cut,
    Fault::DamagedMarker,
    Fault::DestroyedMarker,
    Fault::Noise,
];

#[derive(Clone, Copy, Debug)]
struct Link {
    frame_type: FrameType,
    coding: Coding,
    crc: Crc,
}

impl Link {
    fn new(frame_type: FrameType, code: Code) -> Self {
        Self { frame_type, coding: Coding::new(code), crc: Crc::None }
    }

    fn with(self, randomizer: Option<Randomizer>) -> Self {
        Self { coding: self.coding.with_randomizer_kind(randomizer), ..self }
    }

    fn with_crc(self) -> Self {
        Self { crc: Crc::Crc16, ..self }
    }

    fn is_unchecked(self) -> bool {
        !self.coding.parity() && self.crc == Crc::None
    }

    /// A link with no check must be given: with so many faults, detection suspects a code that it
    /// does not know.
    fn file(self) -> Option<Downlink> {
        let (kind, len) = (self.frame_type, self.coding.code().frame_len());
        let text = format!(
            "spacecraft_id = 154\nframe_type = '{kind}'\nreed_solomon = 'none'\nframe_length = {len}"
        );
        self.is_unchecked().then(|| Downlink::from_toml("given", &text).unwrap())
    }

    /// Whether a frame may need the one after it, to be believed.
    fn needs_neighbour(self) -> bool {
        let code = self.coding.code();
        self.crc == Crc::None && code.max_errors() * code.interleave() <= 8
    }
}

fn strong(interleave: usize, fill: usize) -> Code {
    Code::new(interleave, fill).unwrap()
}

/// The links of release 29a8688: X-band and S-band, each both ways, and two others.
fn aos_links() -> Vec<Link> {
    let aos = |interleave, fill| Link::new(Aos, strong(interleave, fill));
    vec![aos(4, 0), aos(1, 3), aos(4, 0).with(None), aos(5, 0), aos(1, 3).with(None), aos(8, 0)]
}

fn other_strong_links() -> Vec<Link> {
    let conventional = Code::reed_solomon(Strength::Rs223, Basis::Conventional, 4, 0).unwrap();
    vec![
        Link::new(Tm, strong(5, 0)),
        Link::new(Uslp, strong(4, 0)),
        Link::new(Tm, strong(1, 0)).with(None),
        Link::new(Aos, conventional),
        Link::new(Tm, strong(4, 0)),
        Link::new(Aos, strong(4, 0)).with(Some(Randomizer::Terra)),
        Link::new(Uslp, strong(2, 0)).with(Some(Randomizer::Long)).with_crc(),
        Link::new(Tm, strong(1, 0)).with_crc(),
    ]
}

fn weak_links() -> Vec<Link> {
    let weak = |i, fill| Code::reed_solomon(Strength::Rs239, Basis::Dual, i, fill).unwrap();
    vec![
        Link::new(Aos, weak(5, 0)),
        Link::new(Tm, weak(1, 0)).with_crc(),
        Link::new(Uslp, weak(4, 3)),
        Link::new(Tm, weak(1, 0)),
    ]
}

fn uncoded_links(crc: Crc) -> Vec<Link> {
    let link = |(kind, len)| Link { crc, ..Link::new(kind, Code::uncoded(len).unwrap()) };
    [(Tm, 2044), (Aos, 500), (Uslp, 5000)].map(link).to_vec()
}

/// A spacecraft, whose frames are each like no other.
struct Spacecraft {
    link: Link,
    format: FrameFormat,
    channels: Vec<Packer>,
    frames: u8,
}

impl Spacecraft {
    fn new(link: Link, id: u16, rng: &mut Rng) -> Self {
        let format = FrameFormat::new(link.frame_type, id, link.coding.code().frame_len());
        let format = format.unwrap().with_crc(link.crc).unwrap();
        let channels = if link.frame_type == Tm { 0..7 } else { 0..63 };
        let channels = channels.map(|n| Packer::with_format(format, n, rng.u64(..1 << 24)));
        Self { link, format, channels: channels.collect(), frames: 0 }
    }

    /// Fill, or packets that are random or mostly zeros, on a busy or a rare channel.
    fn frame(&mut self, packets: &mut HashSet<Vec<u8>>, rng: &mut Rng) -> Vec<u8> {
        let channel = [3, 3, 3, 4, 5, 63, rng.usize(..self.channels.len())][rng.usize(..7)];
        let mut frame = Vec::new();
        while let Some(packer) = self.channels.get_mut(channel).filter(|_| frame.is_empty()) {
            let mut data = vec![0; rng.usize(8..self.format.frame_len() - 30)];
            let random_len = if rng.u8(..4) > 0 { data.len() } else { 8 };
            rng.fill(&mut data[..random_len]);
            let header = Header::telemetry(Apid::new(100 + channel as u16).unwrap(), rng.u16(..));
            let packet = header.emit(&data).unwrap();
            packer.push(&packet, |full| frame = full.to_vec());
            packets.insert(packet);
        }
        if frame.is_empty() {
            frame = idle_frame(self.format, 0);
            rng.fill(&mut frame[100..108]);
            self.format.crc().write(&mut frame);
        }
        self.frames = self.frames.wrapping_add(1);
        set_master_counter(self.format, &mut frame, self.frames);
        frame
    }
}

#[derive(Clone, Copy, Debug)]
struct Sent {
    link: Link,
    fault: Option<Fault>,
    /// Whether its block arrives whole and correctable.
    whole: bool,
    /// Whether a search would find its marker, or it comes in lock.
    marked: bool,
    /// Whether the phase or the spacecraft changes just before it.
    after_change: bool,
    /// Whether the CADU before it was cut short.
    after_cut: bool,
}

impl Sent {
    /// Whether a search is sure to find its marker.
    fn keeps_marker(self) -> bool {
        use Fault::{Burst, DamagedMarker, DestroyedMarker, Flip};
        !matches!(self.fault, Some(DamagedMarker | DestroyedMarker | Burst | Flip))
    }

    /// Whether the next CADU starts one period after it.
    fn keeps_grid(self) -> bool {
        !matches!(self.fault, Some(Fault::Slip | Fault::DroppedBytes | Fault::Cut | Fault::Stuck))
    }

    /// Whether the rules of `docs/synchronization.md` and `docs/frames.md` promise it, if it is whole.
    fn is_owed(self, next: Option<Self>) -> bool {
        let next = next.filter(|next| !next.after_change && next.fault != Some(Fault::Noise));
        let flipped_twice = [Some(self), next].map(|sent| sent?.fault) == [Some(Fault::Flip); 2];
        let has_neighbour =
            self.fault.is_none() && next.is_some_and(|n| n.whole && n.fault.is_none());
        // With no randomizer, `docs/rescue.md` drops a reading with no marker that starts inside another.
        let may_be_late = self.after_cut && !self.marked && !self.link.coding.randomized();
        // With no marker of its own it may be a shifted block, until a frame comes on its grid.
        let stays_in_doubt =
            self.fault == Some(Fault::Flip) && next.is_some_and(|n| !n.keeps_grid());
        (self.marked || next.is_some_and(Self::keeps_marker))
            && !stays_in_doubt
            && !may_be_late
            && !(flipped_twice && self.link.coding.code().virtual_fill() > 0)
            && (has_neighbour || !self.link.needs_neighbour())
    }
}

#[derive(Default)]
struct Pass {
    signal: Vec<u8>,
    sent: Vec<Sent>,
    /// The index of each frame in `sent`.
    frames: HashMap<Vec<u8>, usize>,
    packets: HashSet<Vec<u8>>,
}

impl Pass {
    /// About `frames` frames of two spacecraft, in stretches that each have a phase of their own.
    fn new(links: &[Link], seed: u64, frames: usize) -> Self {
        let (mut pass, mut rng) = (Self::default(), Rng::with_seed(seed));
        let [first, second] = [0, rng.usize(..2)].map(|n| links[(seed as usize + n) % links.len()]);
        let mut spacecraft =
            [Spacecraft::new(first, 154, &mut rng), Spacecraft::new(second, 77, &mut rng)];
        while pass.sent.len() < frames {
            let count = rng.usize(20..frames.min(1000));
            let start = pass.signal.len();
            pass.add_stretch(&mut spacecraft[0], count, &mut rng);
            turn(&mut pass.signal[start..], if start == 0 { 0 } else { rng.u8(..8) });
            spacecraft.rotate_left(if first.is_unchecked() { 0 } else { rng.usize(..2) });
        }
        pass
    }

    fn add_stretch(&mut self, spacecraft: &mut Spacecraft, count: usize, rng: &mut Rng) {
        let link = spacecraft.link;
        let mut transmitter = Transmitter::new(link.coding, rng.u64(..));
        transmitter.noise(rng.usize(..20_000) * rng.usize(..2));
        let faults = if link.is_unchecked() { FAULTS_OF_PLACE } else { Fault::ALL };
        let limit = link.coding.code().max_errors();
        // Markers that a search would find on the present grid. Two in a row are a lock.
        let mut markers = 0;
        for index in 0..count {
            let frame = spacecraft.frame(&mut self.packets, rng);
            let fault = rng.choice(faults).copied().filter(|_| rng.u32(..FAULT_EVERY) == 0);
            let errors = match limit {
                0 => rng.usize(1..=4) * usize::from(!link.is_unchecked() && rng.u8(..50) == 0),
                _ => [0, 0, limit, rng.usize(..=limit), rng.usize(..=limit + 1)][rng.usize(..5)],
            };
            let whole = transmitter.send(&frame, errors, fault);
            let after_cut = self.sent.last().is_some_and(|last| last.fault == Some(Fault::Cut));
            let mut sent =
                Sent { link, fault, whole, marked: false, after_change: index == 0, after_cut };
            sent.marked = sent.keeps_marker() || markers == 2 && fault != Some(Fault::Noise);
            markers = match fault {
                _ if !sent.marked || !sent.keeps_grid() => 0,
                Some(Fault::Noise) => 1,
                _ => 2.min(markers + 1),
            };
            assert!(self.frames.insert(frame, self.sent.len()).is_none());
            self.sent.push(sent);
        }
        transmitter.finish(&mut self.signal);
    }

    /// Decodes it in chunks of random size.
    fn decode(&self, engine: Kind, seed: u64) -> Outcome {
        let (mut outcome, mut settings) = (Outcome::default(), Settings::default());
        (settings.engine, settings.link) = (engine, self.sent[0].link.file());
        let mut decoder = Decoder::new(settings).unwrap();
        let mut taken_for = String::new();
        let mut on = |event: Event<'_>| match event {
            Event::LinkFound { downlink, form, .. } => {
                taken_for = format!("{}, {form}", downlink.name())
            }
            Event::Relocked { form, .. } => taken_for = form.to_string(),
            Event::Frame { frame, position, .. } => match self.frames.get(frame.bytes()) {
                Some(&index) if outcome.frames.last() < Some(&index) => outcome.frames.push(index),
                index => outcome
                    .wrong
                    .push(format!("frame {index:?} at byte {position}, as {taken_for}")),
            },
            Event::Packet { packet, .. } if self.packets.contains(packet.bytes()) => {
                outcome.packets += 1;
            }
            Event::Packet { packet, .. } => outcome.wrong.push(format!("{:?}", packet.header())),
            _ => {}
        };
        chunks(&self.signal, seed).for_each(|chunk| decoder.push(chunk, &mut on).unwrap());
        decoder.finish(&mut on).unwrap();
        outcome
    }

    /// What an engine makes of it in the coding of its first frame.
    fn records(&self, kind: Kind, seed: u64) -> Batch {
        let coding = self.sent[0].link.coding;
        let (mut engine, mut records) =
            (engine::open(kind, None, coding).unwrap(), Batch::new(coding));
        chunks(&self.signal, seed).for_each(|chunk| engine.feed(chunk, &mut records).unwrap());
        engine.finish(&mut records).unwrap();
        records
    }
}

/// One of the eight QPSK ambiguities: its bits say to swap the rails, invert I, and invert Q.
fn turn(signal: &mut [u8], ambiguity: u8) {
    for byte in signal {
        if ambiguity & 4 != 0 {
            *byte = *byte >> 1 & 0x55 | *byte << 1 & 0xAA;
        }
        *byte ^= 0x55 * (ambiguity & 3);
    }
}

fn chunks(mut signal: &[u8], seed: u64) -> impl Iterator<Item = &[u8]> {
    let mut rng = Rng::with_seed(seed);
    std::iter::from_fn(move || {
        let longest = 1 << rng.u32(..18);
        signal
            .split_off(..rng.usize(1..=longest).min(signal.len()))
            .filter(|chunk| !chunk.is_empty())
    })
}

#[derive(Debug, Default, PartialEq)]
struct Outcome {
    /// The indexes of the frames that came right, in order.
    frames: Vec<usize>,
    packets: u64,
    /// Frames and packets that were not sent, or came twice or out of order.
    wrong: Vec<String>,
}

#[derive(Debug, Default)]
struct Score {
    sent: u64,
    faults: u64,
    changes: u64,
    whole: u64,
    delivered: u64,
    packets: u64,
    /// Whole frames that were lost where the rules end.
    beyond_rules: u64,
}

/// Fails if a frame or a packet is wrong, or a frame that the rules promise is lost.
fn campaign(links: &[Link], passes: u64, frames: usize) -> Score {
    campaign_of_seeds(links, 0..passes, frames)
}

fn campaign_of_seeds(links: &[Link], seeds: impl IntoIterator<Item = u64>, frames: usize) -> Score {
    let (mut score, mut failures) = (Score::default(), Vec::new());
    for seed in seeds {
        let pass = Pass::new(links, seed, frames);
        let outcome = pass.decode(Kind::Software, seed);
        failures.extend(outcome.wrong.iter().map(|wrong| format!("seed {seed}: wrong {wrong}")));
        for (index, sent) in pass.sent.iter().enumerate() {
            let is_lost = sent.whole && outcome.frames.binary_search(&index).is_err();
            if is_lost && sent.is_owed(pass.sent.get(index + 1).copied()) {
                let near = pass.sent.iter().skip(index.saturating_sub(2)).take(5);
                let near = Vec::from_iter(near.map(|sent| (sent.after_change, sent.fault)));
                failures.push(format!("seed {seed}: lost frame {index}, among {near:?}"));
            } else {
                score.beyond_rules += u64::from(is_lost);
            }
            score.sent += 1;
            score.faults += u64::from(sent.fault.is_some());
            score.changes += u64::from(sent.after_change && index > 0);
            score.whole += u64::from(sent.whole);
        }
        score.delivered += outcome.frames.len() as u64;
        score.packets += outcome.packets;
    }
    println!("{score:?}");
    let same_pass = |a: &String, b: &String| a.split(':').next() == b.split(':').next();
    let first = |all: &[String]| format!("{} (one of {})", all[0], all.len());
    let shown = Vec::from_iter(failures.chunk_by(same_pass).map(first)).join("\n");
    assert!(failures.is_empty(), "{} failures:\n{shown}", failures.len());
    assert!(score.whole > score.sent * 9 / 10 && score.packets > score.sent);
    score
}

fn aos_campaign(passes: u64, frames: usize) {
    let score = campaign(&aos_links(), passes, frames);
    assert!(score.beyond_rules <= score.sent / RELEASED_LOSS, "{score:?}");
}

fn campaign_on_sim(passes: u64, frames: usize) {
    for seed in 0..passes {
        let pass = Pass::new(&aos_links(), seed, frames);
        let same_records = pass.records(Kind::Sim, seed) == pass.records(Kind::Software, !seed);
        assert!(same_records, "the records differ at seed {seed}");
        assert_eq!(pass.decode(Kind::Sim, seed), pass.decode(Kind::Software, !seed), "seed {seed}");
    }
}

#[test]
fn aos_with_the_strong_code_loses_no_frame_and_delivers_no_wrong_one() {
    aos_campaign(48, 1000);
}

#[test]
fn tm_uslp_and_the_other_forms_of_the_strong_code_do_the_same() {
    campaign(&other_strong_links(), 16, 500);
}

/// False markers before a destroyed one, three forms within one sample, frames that pass another
/// code, another link's fill frames, and a relock of Terra's randomizer with few packets.
#[test]
fn the_rarest_cases_of_the_full_campaign_do_the_same() {
    campaign_of_seeds(&aos_links(), [38, 43, 98, 112, 147], 5000);
    campaign_of_seeds(&other_strong_links(), [31, 66, 74, 77], 2500);
    campaign_of_seeds(&uncoded_links(Crc::Crc16), [8], 2500);
}

#[test]
fn the_weak_code_does_the_same() {
    campaign(&weak_links(), 8, 500);
}

#[test]
fn a_crc_alone_does_the_same() {
    campaign(&uncoded_links(Crc::Crc16), 6, 500);
}

#[test]
fn with_no_check_at_all_no_frame_that_lost_its_place_is_delivered() {
    campaign(&uncoded_links(Crc::None), 6, 500);
}

#[test]
fn a_short_campaign_gives_the_same_records_and_frames_on_sim() {
    campaign_on_sim(6, 100);
}

#[test]
#[ignore = "takes minutes"]
fn the_full_campaign_of_aos() {
    aos_campaign(240, 5000);
}

#[test]
#[ignore = "takes minutes"]
fn the_full_campaign_of_the_other_links() {
    campaign(&other_strong_links(), 80, 2500);
    for links in [weak_links(), uncoded_links(Crc::Crc16), uncoded_links(Crc::None)] {
        campaign(&links, 24, 2500);
    }
}

#[test]
#[ignore = "takes minutes"]
fn the_full_campaign_on_sim() {
    campaign_on_sim(12, 2500);
}
