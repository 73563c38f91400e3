//! Frames into packets and other data. The frames are laid out here, byte by byte, from the standards.

use fastrand::Rng;
use framelock_ccsds::demux::{ChannelCounts, DataUnit, FrameDemux, Trust};
use framelock_ccsds::frame::FrameType::{self, Aos, Tm, Uslp};
use framelock_ccsds::frame::{Content, Crc, FrameFormat, TransferFrame, header_parity};
use framelock_ccsds::packet::Apid;

const LEN: usize = 400;
const ID: u16 = 77;
const CLCW: [u8; 4] = [0x01, 0x04, 0x00, 0x2A];

fn packet(apid: u16, count: u16, len: usize) -> Vec<u8> {
    let words = [0x0800 | apid, 0xC000 | count, (len - 7) as u16];
    let mut packet = words.map(u16::to_be_bytes).concat();
    packet.resize(len, 0);
    Rng::with_seed(u64::from(apid) << 16 | u64::from(count)).fill(&mut packet[6..]);
    packet
}

fn packets(count: u16, seed: u64) -> Vec<Vec<u8>> {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(|n| packet(100, n, rng.usize(7..700))).collect()
}

#[derive(Clone, Copy, Debug)]
struct Layout {
    frame_type: FrameType,
    channel: u8,
    /// TM's secondary header, or the insert zone.
    before: usize,
    trailer: usize,
    ocf: bool,
    crc: Crc,
}

const PLAIN: Layout =
    Layout { frame_type: Aos, channel: 1, before: 0, trailer: 0, ocf: false, crc: Crc::None };

impl Layout {
    /// All that comes before the packet zone.
    fn headers(self, counter: u32, pointer: Option<usize>) -> Vec<u8> {
        let ([_, c0, c1, c2], ocf) = (counter.to_be_bytes(), u8::from(self.ocf));
        let [high, low] = pointer.map_or(0xFFFF, |at| at as u16).to_be_bytes();
        let mut before = vec![0; self.before];
        Rng::with_seed(counter.into()).fill(&mut before);
        match self.frame_type {
            Aos => [&[0x53, 0x40 | self.channel, c0, c1, c2, 0], &before[..], &[high & 7, low]]
                .concat(),
            Tm => {
                before.first_mut().into_iter().for_each(|len| *len = self.before as u8 - 1);
                let status = u8::from(self.before > 0) << 7 | 0x18 | high & 7;
                [&[0x04, 0xD0 | self.channel << 1 | ocf, c2, c2, status, low], &before[..]].concat()
            }
            _ => {
                let header =
                    [0xC0, 0x04, 0xD0, self.channel << 5, 0x01, 0x8F, ocf << 3 | 2, c1, c2];
                [&header, &before[..], &[0, high, low]].concat()
            }
        }
    }

    fn zone_len(self) -> usize {
        LEN - self.headers(0, None).len()
            - self.trailer
            - 4 * usize::from(self.ocf)
            - self.crc.bytes()
    }

    fn frame(self, counter: u32, pointer: Option<usize>, zone: &[u8]) -> Vec<u8> {
        let mut trailer = vec![0; self.trailer];
        Rng::with_seed(!u64::from(counter)).fill(&mut trailer);
        let ocf = if self.ocf { &CLCW[..] } else { &[] };
        let mut frame = [&self.headers(counter, pointer), zone, &trailer, ocf].concat();
        frame.resize(LEN, 0);
        self.crc.write(&mut frame);
        frame
    }

    /// Lays `items` end to end, and fills the last frame with idle encapsulation packets.
    fn frames(self, items: &[Vec<u8>]) -> Vec<Vec<u8>> {
        let (mut bytes, zone) = (items.concat(), self.zone_len());
        let ends =
            items.iter().scan(0, |end, item| Some(*end + item.len()).inspect(|at| *end = *at));
        let starts = Vec::from_iter([0].into_iter().chain(ends));
        bytes.resize(bytes.len().next_multiple_of(zone), 0xE0);
        let frame = |(n, bytes): (usize, &[u8])| {
            let first = starts.iter().find(|&&start| start / zone == n);
            self.frame(n as u32, first.map(|start| start % zone), bytes)
        };
        bytes.chunks(zone).enumerate().map(frame).collect()
    }

    /// The format that a link has before anything is known of its layout.
    fn bare(self) -> FrameFormat {
        FrameFormat::new(self.frame_type, ID, LEN).unwrap()
    }
}

#[derive(Default)]
struct Output {
    packets: Vec<Vec<u8>>,
    encapsulated: Vec<(u8, Vec<u8>)>,
    bits: Vec<u8>,
    private: Vec<u8>,
    demux: FrameDemux,
}

impl Output {
    fn counts(&self) -> ChannelCounts {
        self.demux.channels()[&1]
    }

    fn missing_packets(&self) -> u64 {
        self.demux.apids().values().map(|counts| counts.missing).sum()
    }
}

/// Demultiplexes `frames`, and calls `between` before each.
fn run_with(
    format: FrameFormat,
    trust: Trust,
    frames: &[Vec<u8>],
    mut between: impl FnMut(usize, &mut FrameDemux) -> bool,
) -> Output {
    let mut out = Output::default();
    let mut demux = FrameDemux::with_survey(format, trust).with_crc_search(true);
    let mut deliver = |unit: DataUnit<'_>, _| match unit {
        DataUnit::Packet(packet) => out.packets.push(packet.bytes().to_vec()),
        DataUnit::Encapsulation(it) => out.encapsulated.push((it.protocol(), it.data().to_vec())),
        DataUnit::BitStream(bytes) => out.bits.extend(bytes),
        DataUnit::Private(bytes) => out.private.extend(bytes),
        _ => unreachable!(),
    };
    for (index, frame) in frames.iter().enumerate() {
        if between(index, &mut demux) {
            demux.release(&mut deliver);
        }
        if let Some(frame) = TransferFrame::parse(frame, &format) {
            demux.push(frame, false, &mut deliver);
        }
    }
    demux.finish(&mut deliver);
    Output { demux, ..out }
}

fn run(layout: Layout, trust: Trust, frames: &[Vec<u8>]) -> Output {
    run_with(layout.bare(), trust, frames, |_, _| false)
}

#[test]
fn any_layout_of_any_frame_type_is_found_even_if_the_link_is_silent_after_each_frame() {
    let mut rng = Rng::with_seed(1);
    for seed in 0..300 {
        let layout = Layout {
            frame_type: FrameType::ALL[seed as usize % 3],
            before: rng.usize(..40) * rng.usize(..2),
            trailer: rng.usize(..[20, 58][seed as usize % 2]) * rng.usize(..2),
            ocf: rng.bool(),
            crc: rng.choice([Crc::None, Crc::Crc16, Crc::Crc32]).unwrap(),
            ..PLAIN
        };
        let sent = packets(30, seed);
        for is_slow in [false, true] {
            let out =
                run_with(layout.bare(), Trust::Unknown, &layout.frames(&sent), |_, _| is_slow);
            assert!(out.packets == sent, "{layout:?} at seed {seed}, slow: {is_slow}");
            let format = out.demux.format().unwrap();
            assert_eq!(format.crc(), layout.crc);
            let frame = layout.frame(0, None, &vec![0; layout.zone_len()]);
            let frame = TransferFrame::parse(&frame, format).unwrap();
            assert_eq!(frame.ocf(), layout.ocf.then_some(CLCW), "{layout:?} at seed {seed}");
            assert_eq!(frame.secondary_header().len() + frame.insert_zone().len(), layout.before);
        }
    }
}

#[test]
fn an_expected_layout_gives_way_to_the_frames_and_a_given_one_withholds_their_packets() {
    let (layout, sent) = (Layout { before: 2, trailer: 3, ..PLAIN }, packets(40, 1));
    assert!(run(layout, Trust::Expected, &layout.frames(&sent)).packets == sent);
    let out = run(layout, Trust::Given, &layout.frames(&sent));
    assert!(out.packets.is_empty() && out.counts().withheld_frames == out.counts().frames);
    let found = out.demux.contradiction().unwrap();
    assert_eq!((found.insert_zone(), found.trailer()), (2, 3));
}

#[test]
fn a_layout_beyond_the_search_gives_no_packet() {
    for (before, trailer) in [(70, 0), (0, 65), (0, 70), (0, 80), (70, 50)] {
        let layout = Layout { before, trailer, ..PLAIN };
        for seed in 0..20 {
            let out = run(layout, Trust::Unknown, &layout.frames(&packets(60, seed)));
            let counts = out.counts();
            assert!(out.packets.is_empty(), "{layout:?} at seed {seed}");
            assert!(counts.withheld_frames == counts.frames || out.demux.was_taken_for_private(1));
        }
    }
}

#[test]
fn a_held_frame_that_fails_the_crc_found_later_gives_no_packet() {
    let layout = Layout { crc: Crc::Crc16, ..PLAIN };
    let sent = Vec::from_iter((0..20).map(|n| packet(100, n, 300)));
    let mut frames = layout.frames(&sent);
    frames[0][100] ^= 1;
    assert!(run(layout, Trust::Unknown, &frames).packets == sent[2..]);
}

#[test]
fn padding_of_any_kind_after_a_packet_costs_no_packet() {
    let sent = Vec::from_iter((0..50).map(|n| packet(100, n, 100 + usize::from(n % 7))));
    let paddings: [fn(usize) -> Vec<u8>; 5] = [
        |len| vec![0; len],
        |len| vec![0xFF; len],
        |len| vec![0x55; len],
        |len| vec![0xE0; len],
        |len| [&[0xE2, 0, (len >> 8) as u8, len as u8][..], &vec![7; len - 4]].concat(),
    ];
    for (pad, trust) in
        paddings.iter().flat_map(|pad| [(pad, Trust::Expected), (pad, Trust::Unknown)])
    {
        let frames = (0..).zip(&sent).map(|(n, packet)| {
            PLAIN.frame(
                n,
                Some(0),
                &[packet.clone(), pad(PLAIN.zone_len() - packet.len())].concat(),
            )
        });
        let out = run(PLAIN, trust, &Vec::from_iter(frames));
        assert!(out.packets == sent, "{:?} with {trust:?}", pad(5));
        assert_eq!((out.counts().dropped_packets, out.counts().cut_at_end), (0, 0));
    }
}

#[test]
fn stray_bytes_after_a_packet_cost_no_packet() {
    for (len, every) in [(390, 1), (100, 1), (642, 1), (100, 7), (642, 7), (390, 7)] {
        let sent = Vec::from_iter((0..50).map(|n| packet(100, n, len)));
        let items = sent.iter().enumerate().map(|(n, packet)| {
            [&packet[..], if n % every == 0 { &[0xAB, 0xCD][..] } else { &[] }].concat()
        });
        let out = run(PLAIN, Trust::Expected, &PLAIN.frames(&Vec::from_iter(items)));
        assert!(out.packets == sent, "{} of {len} bytes, one in {every}", out.packets.len());
        assert_eq!(out.counts().dropped_packets, 0);
    }
}

#[test]
fn stray_bytes_and_a_trailer_are_told_apart_and_make_up_no_packet() {
    let (mut rng, mut faults) = (Rng::with_seed(2), Vec::new());
    for round in 0..1500 {
        let (stray, trailer) =
            rng.choice([(1, 0), (2, 0), (4, 0), (6, 0), (0, 2), (2, 4)]).unwrap();
        let layout = Layout { frame_type: FrameType::ALL[round % 3], trailer, ..PLAIN };
        let len = rng.choice([0, 45, 100, 290, 370, 642, 760]).unwrap();
        let (every, fill) = (rng.choice([1, 1, 9]).unwrap(), rng.choice([None, Some(0)]).unwrap());
        let mut len_of_next = || if len == 0 { rng.usize(20..700) } else { len };
        let sent = Vec::from_iter((0..80).map(|n| packet(100, n, len_of_next())));
        let mut items = sent.clone();
        for item in items.iter_mut().step_by(every) {
            // Bytes that start with three ones may well be an encapsulation packet.
            item.extend((0..stray).map(|_| fill.unwrap_or_else(|| rng.u8(..0xE0))));
        }
        let idle_len = layout.zone_len() - (items.concat().len() + 7) % layout.zone_len() + 7;
        items.push([&packet(0x7FF, 0, idle_len)[..6], &vec![0x55; idle_len - 6]].concat());
        let trust = [Trust::Unknown, Trust::Expected][round / 3 % 2];
        let out = run(layout, trust, &layout.frames(&items));
        if out.packets != sent || !out.encapsulated.is_empty() {
            let wrong = out.packets.iter().filter(|packet| !sent.contains(packet)).count();
            let case = (round, trust, stray, trailer, len, every, fill);
            let found = out.demux.format().map(|it| (it.insert_zone(), it.trailer()));
            faults.push(format!("{case:?}: layout {found:?}, {wrong} wrong packets"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_trailer_of_zeros_inside_a_header_makes_up_no_packet() {
    let layout = Layout { trailer: 48, ..PLAIN };
    let mut sent =
        vec![packet(100, 0, layout.zone_len() - 5), packet(100, 1, 31), packet(100, 2, 40)];
    sent[1][6..].fill(0);
    assert!(run(layout, Trust::Unknown, &layout.frames(&sent)).packets == sent);
}

#[test]
fn the_padding_of_one_frame_is_not_taken_for_a_trailer() {
    let lens = [360, 100, 200, 150, 120, 392, 380, 100];
    let sent = Vec::from_iter((0..).zip(lens).map(|(n, len)| packet(100, n, len)));
    let frames = (0..).zip(&sent).map(|(n, packet)| PLAIN.frame(n, Some(0), packet));
    assert!(run(PLAIN, Trust::Unknown, &Vec::from_iter(frames)).packets == sent);
}

#[test]
fn counters_that_stand_still_cost_no_packet_and_none_is_joined_across_an_unseen_frame() {
    for (frame_type, counters) in [(Tm, 2..4), (Aos, 2..5)] {
        let layout = Layout { frame_type, ..PLAIN };
        let mut sent = Vec::from_iter((0..20).map(|n| packet(100, n, 4 * layout.zone_len())));
        sent[3][6..].fill(0);
        let mut frames = layout.frames(&sent);
        frames.iter_mut().for_each(|frame| frame[counters.clone()].fill(0));
        assert!(run(layout, Trust::Unknown, &frames).packets == sent, "{frame_type}");
        frames.drain(42..46);
        let out = run_with(layout.bare(), Trust::Unknown, &frames, |index, demux| {
            demux.note_unseen(if index == 42 { 4 } else { 0 });
            false
        });
        assert!(out.packets == [&sent[..10], &sent[12..]].concat(), "{frame_type}");
    }
}

#[test]
fn packets_that_come_twice_under_a_running_frame_counter_are_told_from_a_restart() {
    let repeats = |sent: &[Vec<u8>]| {
        run(PLAIN, Trust::Expected, &PLAIN.frames(sent)).counts().has_repeated_packets
    };
    let sent = Vec::from_iter((0..100).map(|n| packet(100, n, 300)));
    assert!(repeats(&[&sent[..60], &sent[20..]].concat()));
    assert!(repeats(&[&sent[..60], &sent[..]].concat()));
    let (mut later, mut constant) = (sent.clone(), sent.clone());
    later.iter_mut().for_each(|packet| packet[9] ^= 1);
    constant.iter_mut().for_each(|packet| packet[6..].fill(7));
    assert!(!repeats(&[&sent[..60], &later[20..]].concat()));
    assert!(!repeats(&[&constant[..60], &constant[..]].concat()));
}

#[test]
fn encapsulation_packets_come_out_beside_space_packets() {
    let (space, long) = (packets(6, 1), vec![9; 70_000]);
    let items = [
        &space[0],
        &vec![0xE9, 5, 1, 2, 3],
        &space[1],
        &vec![0xE0],
        &[&[0xEE, 0, 0x02, 0x04][..], &[8; 512]].concat(),
        &space[2],
        &[&[0xFF, 0, 0, 0, 0, 0x01, 0x11, 0x78][..], &long].concat(),
    ];
    let items = Vec::from_iter(items.into_iter().chain(&space[3..]).cloned());
    for &frame_type in FrameType::ALL {
        let layout = Layout { frame_type, ..PLAIN };
        let out = run(layout, Trust::Unknown, &layout.frames(&items));
        assert!(out.packets == space, "{frame_type}");
        assert!(out.encapsulated == [(2, vec![1, 2, 3]), (3, vec![8; 512]), (7, long.clone())]);
    }
}

#[test]
fn channels_that_share_a_frame_counter_lose_nothing_and_show_a_real_loss_once() {
    let sent = [1, 2].map(|apid| Vec::from_iter((0..40).map(|n| packet(apid, n, 642))));
    let [one, two] =
        [1, 2].map(|channel| Layout { channel, ..PLAIN }.frames(&sent[usize::from(channel) - 1]));
    let mut frames = Vec::from_iter(one.into_iter().zip(two).flat_map(<[_; 2]>::from));
    frames.iter_mut().enumerate().for_each(|(n, frame)| frame[4] = n as u8);
    let missing = |out: &Output| out.demux.channels().values().map(|c| c.missing).sum::<u64>();
    let out = run(PLAIN, Trust::Expected, &frames);
    assert_eq!((out.packets.len(), missing(&out)), (80, 0));
    frames.remove(50);
    let out = run(PLAIN, Trust::Expected, &frames);
    assert!(out.packets.iter().all(|packet| sent.concat().contains(packet)));
    assert!(missing(&out) == 1 && out.packets.len() >= 77, "{} packets", out.packets.len());
}

#[test]
fn apids_that_share_a_sequence_count_show_only_a_real_loss() {
    let mut sent = Vec::from_iter((0..120).map(|n| packet(208 + n % 6, (16_300 + n) & 0x3FFF, 90)));
    assert_eq!(run(PLAIN, Trust::Expected, &PLAIN.frames(&sent)).missing_packets(), 0);
    sent.drain(50..52);
    assert_eq!(run(PLAIN, Trust::Expected, &PLAIN.frames(&sent)).missing_packets(), 2);
}

#[test]
fn a_gap_that_ends_at_the_wrap_of_the_sequence_count_is_a_loss() {
    let sent = [16_282, 16_283, 0, 1].map(|count| packet(100, count, 500));
    let out = run(PLAIN, Trust::Expected, &PLAIN.frames(&sent));
    assert_eq!(out.demux.apids()[&Apid::new(100).unwrap()].missing, 100);
}

#[test]
fn the_end_of_the_input_drops_no_packet() {
    let frames = PLAIN.frames(&[packet(100, 0, 500), packet(100, 1, 5000)]);
    let counts = run(PLAIN, Trust::Expected, &frames[..4]).counts();
    assert_eq!((counts.dropped_packets, counts.cut_at_end), (0, 1));
}

#[test]
fn replay_frames_among_live_ones_are_counted_and_kept_apart() {
    let (live, stored) = (packets(30, 1), Vec::from_iter((500..530).map(|n| packet(100, n, 333))));
    let mut replay = PLAIN.frames(&stored);
    replay.iter_mut().for_each(|frame| (frame[2], frame[5]) = (9, 0x80));
    let mut frames = PLAIN.frames(&live);
    for (n, frame) in replay.iter().enumerate() {
        frames.insert((2 * n + 1).min(frames.len()), frame.clone());
    }
    let out = run(PLAIN, Trust::Expected, &frames);
    assert_eq!((out.packets.len(), out.missing_packets()), (60, 0));
    assert_eq!((out.counts().replay_frames, out.counts().missing), (replay.len() as u64, 0));
}

#[test]
fn a_playback_that_overlaps_itself_is_no_loss() {
    let sent = packets(200, 1);
    let frames = PLAIN.frames(&sent);
    let out = run(PLAIN, Trust::Expected, &[&frames[..120], &frames[50..]].concat());
    let counts = out.counts();
    assert_eq!([counts.overlaps, counts.missing, counts.dropped_packets], [1, 0, 0]);
    assert!(out.missing_packets() == 0 && sent.iter().all(|packet| out.packets.contains(packet)));
}

#[test]
fn no_packet_is_joined_across_a_loss_that_a_short_counter_hides() {
    let layout = Layout { frame_type: Tm, ..PLAIN };
    let sent = Vec::from_iter((0..200).map(|n| packet(100, n, 2 * layout.zone_len())));
    let mut frames = layout.frames(&sent);
    frames.drain(21..21 + 256);
    let out = run_with(layout.bare(), Trust::Unknown, &frames, |index, demux| {
        demux.note_unseen(if index == 21 { 256 } else { 0 });
        false
    });
    assert!(out.packets == [&sent[..10], &sent[139..]].concat());
}

#[test]
fn a_bit_stream_is_recognized_and_its_bits_are_packed_across_frames() {
    let frame = |(n, pointer): (u32, u16)| {
        let mut frame = PLAIN.frame(n, None, &[0xA5; LEN - 8]);
        frame[6..8].copy_from_slice(&pointer.to_be_bytes());
        frame
    };
    let frames = Vec::from_iter((0..).zip([0x3FFF, 0x3FFE, 11, 0x3FFF, 0x3FFF]).map(frame));
    let out = run(PLAIN, Trust::Unknown, &frames);
    assert!(out.bits == [&[0xA5; 393][..], &[0xAA], &[0x5A; 783], &[0x50]].concat());
    assert_eq!(out.demux.format().unwrap().content(1), Content::BitStream);
}

#[test]
fn private_data_is_delivered_whole_and_packets_that_follow_it_are_found() {
    let (mut rng, sent) = (Rng::with_seed(1), packets(100, 1));
    let mut frames = vec![PLAIN.frame(0, None, &[]); 1500];
    frames.iter_mut().for_each(|frame| rng.fill(&mut frame[6..]));
    let private = Vec::from_iter(frames.iter().flat_map(|frame| frame[6..].to_vec()));
    frames.extend(PLAIN.frames(&sent));
    (0..).zip(&mut frames).for_each(|(n, f)| f[3..5].copy_from_slice(&u16::to_be_bytes(n)));
    let out = run(PLAIN, Trust::Expected, &frames);
    assert!(out.private.starts_with(&private) && out.demux.was_taken_for_private(1));
    assert!(out.packets.len() >= 95 && sent.ends_with(&out.packets));

    // A TM frame says so itself.
    let mut frame = Layout { frame_type: Tm, ..PLAIN }.frame(0, None, &[3; LEN - 6]);
    frame[4] |= 0x40;
    assert_eq!(
        run(Layout { frame_type: Tm, ..PLAIN }, Trust::Unknown, &[frame]).private,
        [3; LEN - 6]
    );
}

#[test]
fn header_error_control_is_told_from_an_insert_zone() {
    let mut frames = Layout { before: 2, ..PLAIN }.frames(&packets(9, 1));
    let detect = |frames: &[Vec<u8>]| {
        PLAIN.bare().with_header_error_control_of(frames.iter().map(|f| &f[..]))
    };
    assert!(!detect(&frames).header_error_control());
    for frame in &mut frames {
        let parity = header_parity(*frame.first_chunk().unwrap());
        frame[6..8].copy_from_slice(&parity);
    }
    let format = detect(&frames);
    assert!(format.header_error_control());
    assert!(run_with(format, Trust::Given, &frames, |_, _| false).packets == packets(9, 1));
}

#[test]
fn damaged_frames_of_any_type_never_panic_or_give_more_than_they_hold() {
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let frame_type = [Aos, Tm, Uslp][seed as usize % 3];
        let layout = Layout { frame_type, before: rng.usize(..3), ocf: rng.bool(), ..PLAIN };
        let mut frames = layout.frames(&packets(40, seed));
        for _ in 0..1 << rng.u8(..9) {
            let (frame, reach) = (rng.usize(..frames.len()), [16, LEN][rng.usize(..2)]);
            let (at, value) = (rng.usize(1..reach), [0, 0xFF, 0xE3, rng.u8(..)][rng.usize(..4)]);
            frames[frame][at..(at + (1 << (rng.u8(..2) * 8))).min(LEN)].fill(value);
        }
        let content = [Content::Packets, Content::Packets, Content::BitStream, Content::Private];
        let format = layout.bare().with_content(1, content[rng.usize(..4)]).unwrap();
        let format = format.with_layout(rng.usize(..LEN) * rng.usize(..2), 0).unwrap_or(format);
        let trust = [Trust::Given, Trust::Expected, Trust::Unknown][rng.usize(..3)];
        let out = run_with(format, trust, &frames, |_, _| rng.u8(..8) == 0);
        let encapsulated: usize = out.encapsulated.iter().map(|(_, data)| data.len()).sum();
        let delivered =
            out.packets.concat().len() + encapsulated + out.bits.len() + out.private.len();
        assert!(delivered <= frames.len() * LEN, "seed {seed}");
    }
}
