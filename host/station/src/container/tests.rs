use std::collections::VecDeque;

use etherparse::PacketBuilder;
use fastrand::Rng;
use framelock_ccsds::time::Utc;

use super::format::unix_time;
use super::{ContainerOptions, Unwrapped, Unwrapping};
use crate::input::{Chunk, Ending, Input};

/// 2024-12-06T17:58:44Z.
const START: u32 = 1_733_507_924;

struct Chunks {
    chunks: VecDeque<Vec<u8>>,
    current: Vec<u8>,
}

impl Input for Chunks {
    fn next(&mut self) -> Chunk<'_> {
        let Some(chunk) = self.chunks.pop_front() else { return Chunk::End(Ending::Clean) };
        self.current = chunk;
        if self.current.is_empty() { Chunk::Pause } else { Chunk::Bytes(&self.current) }
    }
}

struct Run {
    bytes: Vec<u8>,
    /// Each with the bytes before it.
    gaps: Vec<usize>,
    times: Vec<(usize, Utc)>,
    is_cut: bool,
    report: Unwrapping,
}

fn unwrap_with(input: &[u8], flow: Option<&str>, seed: u64) -> Run {
    let flow = flow.map(|flow| flow.parse().unwrap());
    unwrap_as(input, ContainerOptions { flow, ..ContainerOptions::default() }, seed)
}

fn unwrap_as(mut input: &[u8], options: ContainerOptions, seed: u64) -> Run {
    let (mut rng, mut chunks) = (Rng::with_seed(seed), VecDeque::new());
    while let Some(chunk @ [_, ..]) = input.split_off(..rng.usize(1..5000).min(input.len())) {
        chunks.push_back(chunk.to_vec());
    }
    run(chunks, ContainerOptions { saved_at: unix_time(START.into(), 0).unwrap(), ..options })
}

/// An empty chunk stands for a pause.
fn run(chunks: VecDeque<Vec<u8>>, options: ContainerOptions) -> Run {
    let mut input = Unwrapped::new(Chunks { chunks, current: Vec::new() }, &options);
    let (mut bytes, mut gaps, mut times) = (Vec::new(), Vec::new(), Vec::new());
    let is_cut = loop {
        match input.next() {
            Chunk::Bytes(more) => bytes.extend(more),
            Chunk::Gap => gaps.push(bytes.len()),
            Chunk::Received(time) => times.push((bytes.len(), time)),
            Chunk::End(ending) => break matches!(ending, Ending::Cut),
            _ => {}
        }
    };
    gaps.dedup();
    Run { bytes, gaps, times, is_cut, report: input.report() }
}

fn unwrap(input: &[u8]) -> Run {
    unwrap_with(input, None, 1)
}

fn random(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(len as u64).fill(&mut bytes);
    // No container starts so.
    bytes[0] = 0xFF;
    bytes
}

fn frames() -> Vec<u8> {
    std::fs::read(framelock_oracle::data::aqua_recording()).unwrap()[..20_000].to_vec()
}

fn ethernet() -> etherparse::PacketBuilderStep<etherparse::IpHeaders> {
    PacketBuilder::ethernet2([1; 6], [2; 6]).ipv4([10, 0, 0, 1], [10, 0, 0, 2], 64)
}

fn udp(port: u16, payload: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    ethernet().udp(40_000, port).write(&mut packet, payload).unwrap();
    packet
}

fn tcp(from: u16, sequence: u32, flags: &str, payload: &[u8]) -> Vec<u8> {
    let (builder, mut packet) = (ethernet().tcp(from, 4935, sequence, 1000), Vec::new());
    let builder = match flags {
        "syn" => builder.syn(),
        "fin" => builder.fin(),
        _ => builder,
    };
    builder.write(&mut packet, payload).unwrap();
    packet
}

/// Packet number `n` is captured `n` milliseconds after `START`.
fn pcap_with(link_type: u32, word: fn(u32) -> [u8; 4], packets: &[Vec<u8>]) -> Vec<u8> {
    let version = if word(1)[0] == 1 { 0x0004_0002 } else { 0x0002_0004 };
    let mut file = [0xA1B2_C3D4, version, 0, 0, 65_535, link_type].map(word).concat();
    for (index, packet) in (0..).zip(packets) {
        let len = packet.len() as u32;
        file.extend([START + index / 1000, index % 1000 * 1000, len, len].map(word).concat());
        file.extend(packet);
    }
    file
}

fn pcap(packets: &[Vec<u8>]) -> Vec<u8> {
    pcap_with(1, u32::to_le_bytes, packets)
}

/// With times in nanoseconds.
fn pcapng(packets: &[Vec<u8>]) -> Vec<u8> {
    let block = |kind: u32, words: &[u32], data: &[u8]| {
        let len = (12 + 4 * words.len() + data.len().next_multiple_of(4)) as u32;
        let mut block: Vec<u8> =
            [kind, len].iter().chain(words).flat_map(|word| word.to_le_bytes()).collect();
        block.extend(data);
        block.resize(len as usize - 4, 0);
        [block, len.to_le_bytes().to_vec()].concat()
    };
    let mut file = block(0x0A0D_0D0A, &[0x1A2B_3C4D, 1, u32::MAX, u32::MAX], &[]);
    file.extend(block(1, &[1, 65_535, 0x0001_0009, 9, 0], &[]));
    for (index, packet) in (0..).zip(packets) {
        let (time, len) =
            (u64::from(START) * 1_000_000_000 + index * 1_000_000, packet.len() as u32);
        file.extend(block(6, &[0, (time >> 32) as u32, time as u32, len, len], packet));
    }
    file
}

fn datagrams(signal: &[u8]) -> Vec<Vec<u8>> {
    signal.chunks(1000).map(|payload| udp(5000, payload)).collect()
}

/// Data packets with a stream ID, a class ID, both times and a trailer, and a context packet before every fifth.
fn vita49(signal: &[u8]) -> Vec<Vec<u8>> {
    let words = |words: &[u32]| Vec::from_iter(words.iter().flat_map(|word| word.to_be_bytes()));
    let packet = |(index, payload): (u32, &[u8])| {
        let header = 0x1C60_0000 | (index % 16) << 16 | (8 + payload.len() as u32 / 4);
        let context = if index % 5 == 0 { words(&[0x4000_0004, 7, 0, 0]) } else { Vec::new() };
        [
            context,
            words(&[header, 7, 0x12_3456, 0, START, 0, index * 1_000_000]),
            payload.to_vec(),
            words(&[0]),
        ]
        .concat()
    };
    (0..).zip(signal.chunks(1000)).map(packet).collect()
}

fn cortex(signal: &[u8]) -> Vec<Vec<u8>> {
    let message = |(index, frame): (u32, &[u8])| {
        let (len, padded) = (frame.len() as u32, frame.len().next_multiple_of(4));
        // 6 December is 340 days into 2024.
        let second = 340 * 86_400 + 64_724;
        let head = [
            0x4996_02D2,
            68 + padded as u32,
            0,
            second,
            index,
            index,
            0,
            1,
            0,
            0,
            len,
            32,
            0,
            1,
            0,
            0,
        ];
        let mut message = [&head.map(u32::to_be_bytes).concat()[..], frame].concat();
        message.resize(64 + padded, 0);
        [message, vec![0xB6, 0x69, 0xFD, 0x2E]].concat()
    };
    (0..).zip(signal.chunks(1279)).map(message).collect()
}

#[test]
fn a_capture_gives_its_payloads_with_their_times() {
    let signal = random(20_500);
    let packets = datagrams(&signal);
    let relinked =
        |header: &[u8]| Vec::from_iter(packets.iter().map(|p| [header, &p[14..]].concat()));
    let cooked = [&[0; 14][..], &[8, 0]].concat();
    let cooked_2 = [&[8, 0][..], &[0; 18]].concat();
    let tagged = [&[0; 12][..], &[0x81, 0, 0, 5, 8, 0]].concat();
    for file in [
        pcap(&packets),
        pcapng(&packets),
        pcap_with(1, u32::to_be_bytes, &packets),
        pcap(&relinked(&tagged)),
        pcap_with(0, u32::to_le_bytes, &relinked(&[2, 0, 0, 0])),
        pcap_with(101, u32::to_le_bytes, &relinked(&[])),
        pcap_with(113, u32::to_le_bytes, &relinked(&cooked)),
        pcap_with(276, u32::to_le_bytes, &relinked(&cooked_2)),
    ] {
        let run = unwrap(&file);
        assert!(run.bytes == signal && !run.is_cut && run.report.warnings.is_empty());
        assert_eq!(
            (run.times[2].0, &*run.times[2].1.to_string()),
            (2000, "2024-12-06T17:58:44.002000Z")
        );
    }
}

#[test]
fn captures_may_be_joined_even_if_the_first_is_cut() {
    let signal = random(20_000);
    let packets = datagrams(&signal);
    let (first, second) = (pcap(&packets[..8]), pcapng(&packets[8..]));
    assert!(unwrap(&[first.clone(), second].concat()).bytes == signal);
    let run = unwrap(&[&first[..first.len() - 500], &pcap(&packets[8..])].concat());
    assert!(run.bytes.starts_with(&signal[..7000]) && run.bytes.ends_with(&signal[9000..]));
    assert!(run.report.is_loss());
}

#[test]
fn fragments_are_put_together() {
    let signal = random(9000);
    let fragments = |(id, payload): (u16, &[u8])| {
        let whole = udp(5000, payload);
        let fragment = |(index, part): (u16, &[u8])| {
            let mut packet = [&whole[..34], part].concat();
            let offset = u16::from(part.len() == 1480) << 13 | (index * 185);
            packet[16..22].copy_from_slice(
                &[20 + part.len() as u16, id, offset].map(u16::to_be_bytes).concat(),
            );
            packet
        };
        Vec::from_iter((0..).zip(whole[34..].chunks(1480)).map(fragment))
    };
    let mut packets: Vec<_> = (0..).zip(signal.chunks(3000)).flat_map(fragments).collect();
    packets.swap(0, 2);
    assert!(unwrap(&pcap(&packets)).bytes == signal);
    packets.remove(4);
    let run = unwrap(&pcap(&packets));
    assert!(
        run.bytes == [&signal[..3000], &signal[6000..]].concat() && run.report.lost_datagrams == 1
    );
}

#[test]
fn tcp_is_put_in_order_through_repeats_a_wrap_and_a_new_connection() {
    let signal = random(30_000);
    let connection = |from: u16, first: u32, bytes: &[u8]| {
        let data = (0..)
            .zip(bytes.chunks(1000))
            .map(|(n, part)| tcp(from, first.wrapping_add(1 + 1000 * n), "", part));
        let last = tcp(from, first.wrapping_add(1 + bytes.len() as u32), "fin", &[]);
        Vec::from_iter([tcp(from, first, "syn", &[])].into_iter().chain(data).chain([last]))
    };
    let mut packets = [
        connection(50_000, u32::MAX - 4500, &signal[..10_000]),
        connection(50_001, 9, &signal[10_000..]),
    ]
    .concat();
    packets.swap(1, 3);
    packets.insert(8, packets[5].clone());
    let run = unwrap(&pcap(&packets));
    assert!(run.bytes == signal && run.gaps == [10_000] && !run.report.is_loss());
    packets.remove(20);
    let run = unwrap(&pcap(&packets));
    assert!(run.bytes == [&signal[..16_000], &signal[17_000..]].concat());
    assert_eq!((run.gaps, run.report.lost_bytes), (vec![10_000, 16_000], 1000));
}

#[test]
fn the_flow_with_frames_is_chosen_unless_another_is_named() {
    let signal = frames();
    let other = random(60_000);
    let file = pcap(
        &[Vec::from_iter(other.chunks(1000).map(|part| udp(6000, part))), datagrams(&signal)]
            .concat(),
    );
    let run = unwrap(&file);
    assert!(run.bytes == signal && run.report.warnings[0].contains("--flow 10.0.0.2:6000"));
    for flow in ["6000", "10.0.0.2:6000"] {
        assert!(unwrap_with(&file, Some(flow), 1).bytes == other);
    }
    let run = unwrap_with(&file, Some("7"), 1);
    assert!(run.bytes.is_empty() && run.report.warnings[0].contains("no flow at 7"));
}

#[test]
fn vita_49_is_unwrapped_and_its_lost_datagrams_are_counted() {
    let signal = random(40_000);
    let mut packets = vita49(&signal);
    let run = unwrap(&packets.concat());
    assert!(run.bytes == signal && !run.report.is_loss());
    assert_eq!(run.times[3].1.to_string(), "2024-12-06T17:58:44.000003Z");

    packets.drain(14..17);
    packets.insert(21, packets[20].clone());
    let run = unwrap(&pcap(&Vec::from_iter(packets.iter().map(|packet| udp(5000, packet)))));
    assert!(run.bytes == [&signal[..14_000], &signal[17_000..]].concat());
    assert_eq!((run.gaps, run.report.lost_datagrams), (vec![14_000], 3));
    assert_eq!(run.report.formats, ["pcap", "vita-49"]);
}

fn in_udp(datagrams: &[Vec<u8>]) -> Vec<Vec<u8>> {
    datagrams.iter().map(|datagram| udp(5000, datagram)).collect()
}

#[test]
fn the_flow_with_frames_is_found_among_many_and_however_late() {
    let (signal, noise) = (frames(), random(9 << 20));
    let others = |len, ports: u16| {
        let parts = (0..).zip(noise[..len].chunks(1400));
        Vec::from_iter(parts.map(|(n, part): (u16, _)| udp(6000 + n % ports, part)))
    };
    assert!(unwrap(&pcap(&[others(300_000, 10), datagrams(&signal)].concat())).bytes == signal);
    // The second starts just before the end of the first sample.
    for len in [noise.len(), (4 << 20) - 500] {
        let run = unwrap(&pcap(&[others(len, 1), in_udp(&vita49(&signal))].concat()));
        assert!(run.bytes == [&noise[..len], &signal].concat() && run.gaps.is_empty(), "{len}");
        assert_eq!(run.report.flow.unwrap(), "UDP from 10.0.0.1 to 10.0.0.2:5000");
    }
}

#[test]
fn a_flow_whose_frames_start_late_is_not_given_up_for_another() {
    let (signal, noise) = (frames(), random(5 << 20));
    let both = signal.chunks(1000).flat_map(|part| [udp(6000, part), udp(5000, part)]);
    let run = unwrap(&pcap(&Vec::from_iter(datagrams(&noise).into_iter().chain(both))));
    assert!(run.bytes == [noise, signal].concat());
    assert!(run.report.all_flows.unwrap().contains("--flow 10.0.0.2:6000"));
}

#[test]
fn two_senders_to_one_port_are_kept_apart_unless_one_takes_over() {
    let (signal, other) = (frames(), random(20_000));
    let from_another_host = |bytes| {
        let mut packets = datagrams(bytes);
        packets.iter_mut().for_each(|packet| packet[29] = 3);
        packets
    };
    let both = from_another_host(&other).into_iter().zip(datagrams(&signal));
    let file = pcap(&Vec::from_iter(both.flat_map(<[_; 2]>::from)));
    let run = unwrap(&file);
    assert!(run.bytes == signal && run.report.warnings[0].contains("--flow 10.0.0.3:5000"));
    assert!(unwrap_with(&file, Some("10.0.0.3:5000"), 1).bytes == other);

    let a_second = vec![udp(53, &[]); 1000];
    let file =
        pcap(&[datagrams(&signal[..9000]), a_second, from_another_host(&signal[9000..])].concat());
    assert!(unwrap(&file).bytes == signal);
}

#[test]
fn a_datagram_that_was_captured_twice_is_taken_once_but_a_repeated_payload_stays() {
    let signal = [random(5000), vec![0; 30_000], random(3000)].concat();
    let with_ids = |id: fn(u16) -> u16| {
        let mut packets = datagrams(&signal);
        (1..).zip(&mut packets).for_each(|(n, p)| p[18..20].copy_from_slice(&id(n).to_be_bytes()));
        packets
    };
    let (counted, zero, fixed) = (with_ids(|n| n), with_ids(|_| 0), with_ids(|_| 9));
    let twice = counted.chunks(3).flat_map(|some| [some, some].concat()).collect();
    let tagged = |packet: &Vec<u8>| [&packet[..12], &[0x81, 0, 0, 5], &packet[12..]].concat();
    let on_a_vlan = zero.iter().flat_map(|packet| [tagged(packet), packet.clone()]).collect();
    for (index, packets) in [twice, on_a_vlan, counted, zero, fixed].iter().enumerate() {
        let run = unwrap(&pcap(packets));
        assert!(run.bytes == signal && run.report.warnings.is_empty(), "{index}");
    }
}

#[test]
fn a_damaged_length_costs_a_capture_only_its_own_record() {
    let signal = random(20_000);
    for len in [60_000_u32, 900_000] {
        let mut file = pcap(&datagrams(&signal));
        file[24 + 5 * 1058 + 8..][..8].copy_from_slice(&len.to_le_bytes().repeat(2));
        let run = unwrap(&file);
        assert!(run.bytes == [&signal[..5000], &signal[6000..]].concat(), "{len}");
        assert!(!run.is_cut && run.report.damaged_bytes == 1058, "{len}");
    }
}

#[test]
fn stray_bytes_cost_vita_49_nothing() {
    let signal = random(40_000);
    for stray in [&b"hello\n"[..], b"\x10\0\x30\0 keepalive", b"\x40\0\0\x09"] {
        for at in [0, 1, 11] {
            let mut packets = vita49(&signal);
            packets.insert(at, stray.to_vec());
            let run = unwrap(&pcap(&in_udp(&packets)));
            assert!(run.bytes == signal && run.gaps.is_empty(), "{stray:?} at {at}");
            assert!(!run.report.is_loss() && !run.is_cut, "{stray:?} at {at}");
        }
    }
    let run = unwrap(&vita49(&signal).concat()[500..]);
    assert!(run.bytes == signal[1000..] && !run.report.is_loss());
}

#[test]
fn live_vita_49_may_open_with_context_or_a_stray_datagram_and_a_pause() {
    let signal = random(40_000);
    let context = [&[0x40, 0, 0, 17, 0, 0, 0, 7][..], &[0; 60]].concat();
    for first in [&context[..], b"hello\n"] {
        let opening = [first.to_vec(), Vec::new(), context.clone(), Vec::new()];
        let chunks = opening.into_iter().chain(vita49(&signal)).collect();
        let run = run(chunks, ContainerOptions { is_live: true, ..ContainerOptions::default() });
        assert!(run.bytes == signal && !run.report.is_loss());
    }
}

#[test]
fn the_vita_49_stream_with_frames_is_chosen_unless_another_is_named() {
    let (signal, other) = (frames(), random(30_000));
    let mut first = vita49(&other);
    for packet in &mut first {
        let data_at = packet.len() - 1032;
        packet[data_at + 7] = 3;
    }
    let file = [first, vita49(&signal)].concat().concat();
    let run = unwrap(&file);
    assert!(run.bytes == signal && run.report.warnings[0].contains("stream 3 was passed over"));
    let named =
        |id| unwrap_as(&file, ContainerOptions { vita_stream: Some(id), ..Default::default() }, 1);
    assert!(named(3).bytes == other);
    assert_eq!(named(9).report.warnings, ["there is no VITA-49 stream 9, only stream 3, 7"]);
}

#[test]
fn context_packets_may_share_the_count_of_the_data() {
    let signal = random(40_000);
    let mut packets = vita49(&signal);
    let mut count = 0;
    for packet in &mut packets {
        for start in (0..=packet.len() - 1032).step_by(16) {
            packet[start + 1] = packet[start + 1] & 0xF0 | (count % 16);
            count += 1;
        }
    }
    assert!(!unwrap(&packets.concat()).report.is_loss());
    packets.remove(12);
    assert_eq!(unwrap(&packets.concat()).report.lost_datagrams, 1);
}

#[test]
fn cortex_messages_give_their_frames_and_times() {
    let signal = random(10 * 1279);
    let mut messages = cortex(&signal);
    let run = unwrap(&messages.concat());
    assert!(run.bytes == signal && !run.report.is_loss());
    assert_eq!(run.times[3].1.to_string(), "2024-12-06T17:58:44.003000Z");
    messages.remove(4);
    assert_eq!(unwrap(&messages.concat()).report.lost_datagrams, 1);
}

fn samples(signal: &[u8]) -> [Vec<u8>; 6] {
    let in_udp = Vec::from_iter(vita49(signal).iter().map(|packet| udp(5000, packet)));
    let in_tcp = Vec::from_iter(
        (0..).zip(cortex(signal).concat().chunks(900)).map(|(n, part)| tcp(9, 900 * n, "", part)),
    );
    let packets = datagrams(signal);
    [
        pcap(&packets),
        pcapng(&packets),
        vita49(signal).concat(),
        cortex(signal).concat(),
        pcap(&in_udp),
        pcapng(&in_tcp),
    ]
}

#[test]
fn a_cut_or_damaged_container_keeps_the_rest_and_says_so() {
    let signal = random(30_000);
    for (index, file) in samples(&signal).into_iter().enumerate() {
        let run = unwrap(&file[..file.len() * 2 / 3 + 1]);
        assert!(
            run.is_cut && run.bytes.len() > 17_000 && signal.starts_with(&run.bytes),
            "{index}"
        );

        let mut damaged = file.clone();
        damaged[10_000..13_000].fill(0xEE);
        let run = unwrap(&damaged);
        assert!(run.report.is_loss() && !run.report.warnings.is_empty(), "{index}");
        assert!(
            run.bytes.starts_with(&signal[..7000]) && run.bytes.ends_with(&signal[15_000..]),
            "{index}"
        );
    }
}

#[test]
fn other_input_passes_untouched() {
    let mut rng = Rng::with_seed(1);
    for round in 0..2000 {
        let mut input = vec![rng.u8(..); rng.usize(..100_000)];
        if round % 4 > 0 {
            rng.fill(&mut input);
        }
        let run = unwrap_with(&input, None, round);
        assert!(run.bytes == input && run.report.formats.is_empty(), "round {round}");
    }
}

#[test]
fn symbols_of_a_few_levels_are_not_taken_for_vita_49() {
    let mut rng = Rng::with_seed(1);
    let levels: [&[u8]; 6] = [
        &[0, 1],
        &[0, 1, 2, 3],
        &[0, 1, 2, 3, 4, 5, 6, 7],
        &[0, 0, 0, 1, 2, 0xFE, 0xFF, 0xFF],
        &[0x10, 0x11],
        &[0x18, 0xE8],
    ];
    for levels in levels {
        let symbols: Vec<u8> = (0..200_000).map(|_| levels[rng.usize(..levels.len())]).collect();
        for round in 0..200 {
            let input = &symbols[rng.usize(..100_000)..][..rng.usize(..100_000)];
            let options = ContainerOptions { is_live: round % 2 == 0, ..Default::default() };
            assert!(unwrap_as(input, options, round).bytes == input, "{levels:?}, round {round}");
        }
    }
}

#[test]
fn vita_49_needs_no_stream_id_and_may_hold_one_bit_a_byte() {
    let signal = Vec::from_iter(random(40_000).iter().map(|byte| byte & 1));
    let packet = |(count, payload): (u8, &[u8])| [&[0, count % 16, 0, 251], payload].concat();
    let file: Vec<u8> = (0..).zip(signal.chunks(1000)).flat_map(packet).collect();
    assert!(unwrap(&file).bytes == signal);
    assert!(unwrap(&file[500..]).bytes == signal[1000..]);
}

#[test]
fn no_damage_makes_a_container_panic_or_grow() {
    let (samples, mut rng) = (samples(&random(9000)), Rng::with_seed(1));
    let mut unwrapped = 0;
    for round in 0..6000 {
        let mut input = samples[round % samples.len()].clone();
        for _ in 0..rng.usize(1..12) {
            // Headers stand about every 1,050 bytes.
            let at = (1050 * rng.usize(..8) + rng.usize(..200)).min(input.len() - 9);
            match rng.u8(..5) {
                0 => drop(input.drain(at..at + rng.usize(..8))),
                1 => input[at..at + 4].fill(rng.choice([0, 0x7F, 0xFF]).unwrap()),
                2 => drop(input.splice(at..at, input[..rng.usize(..100)].to_vec())),
                _ => input[at] ^= 1 << rng.u8(..8),
            }
        }
        let run = unwrap_with(&input, Some("5000").filter(|_| round % 6 != 5), round as u64);
        assert!(run.bytes.len() <= input.len(), "round {round}");
        unwrapped += usize::from(!run.report.formats.is_empty() && run.bytes.len() > 2000);
    }
    assert!(unwrapped > 3000, "only {unwrapped} inputs got as far as their payloads");
}
