use std::io::{self, Read};

use framelock_ccsds::frame::{FrameFormat, FrameType};
use framelock_ccsds::packet::{Apid, Header};
use framelock_ccsds::synth::{Packer, idle_frame};
use framelock_oracle::data::reference;

use super::*;

/// Gives its bytes a few at a time, and then fails.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.is_empty() {
            Err(io::Error::other("gone"))
        } else {
            self.0.read(&mut buffer[..97])
        }
    }
}

fn read_all(bytes: &[u8]) -> (Vec<Vec<u8>>, Damage) {
    let mut reader = PacketReader::new(Trickle(bytes));
    let mut packets = Vec::new();
    while let Ok(packet) = reader.next_packet() {
        packets.push(packet.expect("the error comes after the packets").bytes().to_vec());
    }
    assert_eq!(reader.position(), bytes.len() as u64);
    (packets, reader.damage())
}

fn packet(apid: u16, count: u16, data: &[u8]) -> Vec<u8> {
    Header::telemetry(Apid::new(apid).unwrap(), count).emit(data).unwrap()
}

fn noise(random: &mut fastrand::Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| random.u8(..)).collect()
}

/// Packets of five APIDs, of any length, whose counts wrap.
fn mixed(random: &mut fastrand::Rng) -> Vec<Vec<u8>> {
    let mut counts = [16_370; 5];
    let packets = (0..200).map(|_| {
        let (apid, len) = (random.usize(..5), random.usize(10..900));
        counts[apid] += 1;
        packet(640 + apid as u16, counts[apid], &noise(random, len))
    });
    packets.collect()
}

/// Damages one packet in each of four ways. Only that packet may be lost, and none made up.
fn survives_damage(packets: &[Vec<u8>], random: &mut fastrand::Rng) {
    for way in 0..4 {
        let place = random.usize(30..packets.len());
        let mut damaged = packets.to_vec();
        let (victim, cut) = (&mut damaged[place], random.usize(7..packets[place].len()));
        match way {
            0 => victim.truncate(cut),
            1 => drop(victim.drain(..cut)),
            2 => victim[0] |= 0x80,
            _ => victim[4] ^= 0x10,
        }
        let (read, damage) = read_all(&damaged.concat());
        let expected = [&packets[..place], &packets[place + 1..]].concat();
        assert!(read == expected, "way {way}, packet {place}, cut {cut}: {} read", read.len());
        assert_eq!(damage, Damage { places: 1, bytes: damaged[place].len() as u64 });
    }
}

#[test]
fn a_damaged_packet_among_mixed_ones_costs_only_itself() {
    let mut random = fastrand::Rng::with_seed(8);
    for _ in 0..100 {
        survives_damage(&mixed(&mut random), &mut random);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_damaged_packet_among_real_ones_costs_only_itself() {
    let path = reference("aqua-modis.pds");
    let mut random = fastrand::Rng::with_seed(9);
    for stretch in std::fs::read(path).unwrap().chunks_exact(642 * 40) {
        survives_damage(&stretch.chunks(642).map(<[u8]>::to_vec).collect::<Vec<_>>(), &mut random);
    }
}

#[test]
fn a_file_that_starts_inside_a_packet_or_has_a_hole_is_read_around_them() {
    let mut random = fastrand::Rng::with_seed(10);
    for _ in 0..50 {
        let packets = mixed(&mut random);
        let bytes =
            [&packets[0][7..], &packets[1..99].concat(), &[0; 4096], &packets[99..].concat()];
        let bytes = bytes.concat();
        assert!(read_all(&bytes).0 == packets[1..]);
        assert_eq!(Kind::of(&bytes), Kind::Packets);
    }
}

#[test]
fn a_cut_packet_is_found_among_apids_that_come_only_once() {
    let mut random = fastrand::Rng::with_seed(13);
    for cut in 1..60 {
        let mut packets: Vec<_> =
            (0..6).map(|n| packet(640 + n, 0, &noise(&mut random, 60))).collect();
        packets[2].truncate(cut);
        let bytes = packets.concat();
        packets.remove(2);
        assert_eq!(read_all(&bytes).0, packets, "cut at {cut}");
    }
}

#[test]
fn wrapped_packets_stay_whole_and_idle_ones_are_passed_over() {
    let wrapped = |n| packet(140, n, &[&[0; 9], &packet(140, n, &[5; 250])[..]].concat());
    let packets = [wrapped(0), wrapped(1), packet(508, 7, &[1]), wrapped(2), packet(509, 9, &[1])];
    let bytes = [packets[..3].concat(), packet(0x7FF, 0, &[0; 30]), packets[3..].concat()].concat();
    assert_eq!(read_all(&bytes), (packets.to_vec(), Damage::default()));
}

#[test]
fn an_undamaged_file_loses_nothing_whatever_its_data_looks_like() {
    let mut random = fastrand::Rng::with_seed(12);
    for _ in 0..300 {
        let packets = (0..random.u16(1..40)).map(|count| {
            let apid = random.u16(640..660);
            let small = (0..random.usize(1..60)).flat_map(|_| [0, random.u8(..4)]).collect();
            let inner = [0, 1, 2].map(|step| packet(apid, count + step, &[0; 2])).concat();
            packet(apid, count, &[small, inner, vec![0]].concat())
        });
        let packets: Vec<_> = packets.collect();
        assert_eq!(read_all(&packets.concat()), (packets, Damage::default()));
    }
}

#[test]
fn noise_is_consumed_and_is_of_no_kind() {
    let mut random = fastrand::Rng::with_seed(11);
    for _ in 0..20 {
        let bytes = noise(&mut random, 200_000);
        assert!(read_all(&bytes).0.len() < 5);
        assert_eq!(Kind::of(&bytes), Kind::Unknown);
    }
}

#[test]
fn a_prefix_or_a_trailer_of_any_length_and_contents_is_passed_over() {
    let mut random = fastrand::Rng::with_seed(14);
    for round in 0..120 {
        let mut packets = mixed(&mut random);
        packets.truncate([2, 5, 200][round % 3]);
        let (before, after) =
            [(1, 0), (4, 0), (12, 0), (0, 2), (8, 4), (200, 0), (6, 0)][round % 7];
        let mut filler = |len: usize, packet: &[u8]| match round % 4 {
            0 => vec![0; len],
            1 => [vec![0; len], (packet.len() as u16).to_be_bytes().into()].concat().split_off(2),
            _ => noise(&mut random, len),
        };
        let records = packets.iter().map(|p| [filler(before, p), p.clone(), filler(after, p)]);
        let mut records: Vec<_> = records.map(|parts| parts.concat()).collect();
        assert_eq!(Kind::of(&records.concat()), Kind::Packets, "round {round}");
        assert!(read_all(&records.concat()) == (packets.clone(), Damage::default()), "{round}");

        if packets.len() == 200 {
            let place = random.usize(30..190);
            records[place].truncate(before + 8);
            packets.remove(place);
            assert!(read_all(&records.concat()).0 == packets, "round {round}, cut");
        }
    }
}

#[test]
fn short_packets_in_a_damaged_file_are_not_taken_for_prefixes() {
    let pair = |n| [packet(1, n, &[7; 10]), packet(2, n, &[9; 300])];
    let mut packets: Vec<_> = (0..40).flat_map(pair).collect();
    packets.iter_mut().step_by(10).for_each(|packet| packet[0] |= 0x80);
    let bytes = packets.concat();
    let mut reader = PacketReader::new(&bytes[..]);
    assert!(reader.next_packet().unwrap().is_some());
    assert_eq!(reader.prefix_len(), 0);
    let (read, _) = read_all(&bytes);
    packets.retain(|packet| packet[0] < 0x80);
    let made_up =
        Vec::from_iter(read.iter().filter(|p| !packets.contains(p)).map(|p| (&p[..6], p.len())));
    assert!(made_up.is_empty() && read.ends_with(&packets[9..]), "{} {made_up:?}", read.len());
}

#[test]
#[ignore = "needs ../shared"]
fn real_frames_and_real_packets_are_told_apart() {
    let kind = |name| Input::open(&reference(name)).unwrap().kind();
    assert_eq!(["stereo-a.frames", "hera.frames", "gk-2a.frames"].map(kind), [Kind::Frames; 3]);
    assert_eq!(["suda.spl", "ctim.pkts", "aqua-modis.pds"].map(kind), [Kind::Packets; 3]);
}

#[test]
fn a_prefix_that_counts_is_no_frame_header_unless_it_points_to_its_packet() {
    let mut random = fastrand::Rng::with_seed(15);
    let packets = Vec::from_iter((0..300).map(|n| packet(64, n, &noise(&mut random, 636))));
    let file = |prefix: &dyn Fn(u8, u8) -> Vec<u8>| {
        let record = |(n, packet): (u16, &Vec<u8>)| {
            [prefix((n >> 8) as u8, n as u8), packet.clone()].concat()
        };
        Vec::from_iter((0..).zip(&packets).flat_map(record))
    };
    for bytes in [
        file(&|high, low| vec![0, 0, high, low]),
        file(&|high, low| vec![0x02, 0x82, high, low]),
        file(&|high, low| vec![0, 0, high, low, 0, 0]),
        file(&|high, low| [&[0, 0, high, low][..], &[0; 60]].concat()),
        file(&|_, _| vec![0x1A, 0xCF, 0xFC, 0x1D, 0, 0, 0]),
        file(&|_, _| vec![0x1A, 0xCF, 0xFC, 0x1D, 0, 0, 0, 0, 0, 0, 0, 0]),
        file(&|high, low| vec![0x67, 0x53, 0, high, low, 9, 9, 9]),
    ] {
        assert_eq!(Kind::of(&bytes), Kind::Packets, "{:?}", &bytes[..8]);
        assert!(read_all(&bytes) == (packets.clone(), Damage::default()));
    }
    let tm = file(&|_, low| vec![0x04, 0xD2, low, low, 0x18, 0]);
    let aos = file(&|high, low| vec![0x53, 0x41, 0, high, low, 0, 0, 0]);
    assert_eq!([Kind::of(&tm), Kind::of(&aos)], [Kind::Frames; 2]);
    let cadus = file(&|high, low| vec![0x1A, 0xCF, 0xFC, 0x1D, 0x53, 0x41, 0, high, low, 0, 0, 0]);
    assert_eq!(Kind::of(&cadus), Kind::Cadus);
}

#[test]
fn frames_are_never_taken_for_packets_wherever_they_start_and_however_many_are_lost() {
    let mut random = fastrand::Rng::with_seed(16);
    for round in 0..60 {
        let (frame_type, len) = [(FrameType::Aos, 892), (FrameType::Tm, 1115)][round % 2];
        let format = FrameFormat::new(frame_type, 77, len).unwrap();
        let (mut packer, mut frames) = (Packer::with_format(format, 1, 0), Vec::new());
        let size = [64, 636, 1500][round % 3];
        for count in 0..(200_000 / size) as u16 {
            let packet = packet(64, count, &noise(&mut random, size));
            packer.push(&packet, |frame| frames.push(frame.to_vec()));
        }
        let thinned = Vec::from_iter(frames.iter().step_by(20).flatten().copied());
        for bytes in [&frames.concat()[random.usize(1..len)..], &thinned] {
            assert_ne!(Kind::of(bytes), Kind::Packets, "round {round}, {} bytes", bytes.len());
        }
    }
    let fill = idle_frame(FrameFormat::new(FrameType::Aos, 154, 892).unwrap(), 0);
    assert_eq!(Kind::of(&fill.repeat(300)), Kind::Frames);
}

#[test]
fn a_file_that_starts_at_a_packets_time_is_not_taken_for_frames() {
    let timed =
        |n: u16| packet(11, n, &[&[0x5A, 0x45, 0][..], &n.to_be_bytes(), &[9; 60]].concat());
    let bytes = Vec::from_iter((0..500).flat_map(timed));
    assert_eq!(Kind::of(&bytes[6..]), Kind::Packets);
}
