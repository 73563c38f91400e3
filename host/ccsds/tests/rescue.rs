//! Rescue of single blocks, which libfec encodes, in every form of the code.

use fastrand::Rng;
use framelock_ccsds::convolution::{Channel, Convolution, Encoder, Rate, pack, unpack};
use framelock_ccsds::rescue::{Depth, ErasureDecoder, Excerpt, Place, Rescuer, Work};
use framelock_ccsds::{Basis, Code, Coding, MARKER, Nrzm, Randomizer, Strength};
use framelock_oracle::libfec::Codec;

/// Where the marker starts in the signals.
const PLACE: Place = Place { bit: 24, inverted: false };

fn codes(interleave: usize, fill: usize) -> impl Iterator<Item = Code> {
    let bases = |strength| [Basis::Dual, Basis::Conventional].map(|basis| (strength, basis));
    let forms = [Strength::Rs223, Strength::Rs239].into_iter().flat_map(bases);
    forms.map(move |(strength, basis)| {
        Code::reed_solomon(strength, basis, interleave, fill).unwrap()
    })
}

fn libfec(code: Code) -> Codec {
    Codec::new(2 * code.max_errors(), code.basis() == Basis::Dual, code.virtual_fill())
}

fn random(len: usize, rng: &mut Rng) -> Vec<u8> {
    std::iter::repeat_with(|| rng.u8(..)).take(len).collect()
}

/// A random frame, and its CADU between three bytes of something else and the next marker.
fn send(coding: Coding, rng: &mut Rng) -> (Vec<u8>, Vec<u8>) {
    let frame = random(coding.code().frame_len(), rng);
    let mut inner = frame.clone();
    coding.randomize_frame(&mut inner);
    let mut block = libfec(coding.code()).encode(&inner, coding.code().interleave());
    coding.randomize_block(&mut block);
    (frame, [&random(3, rng), &MARKER[..], &block, &MARKER, &random(3, rng)].concat())
}

fn hard(bits: impl IntoIterator<Item = bool>) -> Vec<u8> {
    bits.into_iter().map(|bit| if bit { 32 } else { -32_i8 as u8 }).collect()
}

fn mend(rescuer: &Rescuer, symbols: &[u8], is_soft: bool, place: Place) -> Option<Vec<u8>> {
    let (excerpt, work) = (Excerpt { symbols, is_soft }, &mut Work::up_to(u64::MAX));
    rescuer.mend(excerpt, place, true, work, &|_| true).map(|rescued| rescued.frame)
}

#[test]
fn erasures_and_errors_are_corrected_as_libfec_corrects_them() {
    let mut rng = Rng::with_seed(1);
    for code in [0, 3, 150].into_iter().flat_map(|fill| codes(1, fill)) {
        let (ours, theirs) = (ErasureDecoder::new(code).unwrap(), libfec(code));
        let (parity, len) = (2 * code.max_errors(), code.codeblock_len());
        for (erased, beyond) in (0..=parity).flat_map(|erased| [0, 0, 1, 2].map(|n| (erased, n))) {
            let sent = theirs.encode(&random(code.frame_len(), &mut rng), 1);
            let mut places = Vec::from_iter(0..len);
            rng.shuffle(&mut places);
            let (erasures, errors) =
                places[..erased + (parity - erased) / 2 + beyond].split_at(erased);
            let mut word = sent.clone();
            erasures.iter().for_each(|&place| word[place] = rng.u8(..));
            errors.iter().for_each(|&place| word[place] ^= rng.u8(1..));
            let decoded = ours.decode(&word, erasures);
            assert_eq!(decoded.as_ref() == Some(&sent), beyond == 0, "{code:?}, {erased} erased");
            // Beyond the code's reach, libfec also gives words that are no codewords or are too far.
            let is_in_reach = |other: &Vec<u8>| {
                let errors = places[erased..].iter().filter(|&&place| other[place] != word[place]);
                2 * errors.count() + erased <= parity
                    && theirs.encode(&other[..code.frame_len()], 1) == *other
            };
            let expected = theirs.decode_with_erasures(&word, erasures).filter(is_in_reach);
            assert_eq!(decoded, expected, "{code:?}, {erased} erased, {beyond} too many errors");
        }
    }
}

#[test]
fn a_burst_is_found_at_any_place_in_every_code() {
    let mut rng = Rng::with_seed(2);
    for code in [(4, 0), (5, 3), (1, 0), (8, 100)].into_iter().flat_map(|(i, fill)| codes(i, fill))
    {
        let coding = Coding::new(code);
        let rescuer = Rescuer::new(coding, Depth::Normal).unwrap();
        let len = code.interleave() * if code.max_errors() == 16 { 25 } else { 9 };
        let last = code.codeblock_len() - len;
        for start in [0, 1, last - 1, last].into_iter().chain([(); 12].map(|()| rng.usize(..last)))
        {
            let (frame, mut signal) = send(coding, &mut rng);
            signal[7 + start..][..len].iter_mut().for_each(|byte| *byte = rng.u8(..));
            let rescued = mend(&rescuer, &hard(unpack(&signal)), false, PLACE);
            assert!(rescued == Some(frame), "{code:?}, at {start}");
        }
    }
}

#[test]
fn a_burst_that_leaves_too_little_parity_over_is_refused() {
    let (mut rng, coding) = (Rng::with_seed(3), Coding::new(Code::new(4, 0).unwrap()));
    let rescuer = Rescuer::new(coding, Depth::Deep).unwrap();
    for start in (0..900).step_by(50) {
        // The erasures could be filled in, but 28 leave only 24 bits once their place is paid for.
        let (_, mut signal) = send(coding, &mut rng);
        signal[7 + start..][..4 * 28].iter_mut().for_each(|byte| *byte ^= rng.u8(1..));
        assert_eq!(mend(&rescuer, &hard(unpack(&signal)), false, PLACE), None);
    }
}

#[test]
fn bits_that_were_lost_or_put_in_are_spliced_out_in_every_code() {
    let mut rng = Rng::with_seed(4);
    for code in [(4, 0), (2, 3)].into_iter().flat_map(|(i, fill)| codes(i, fill)) {
        let coding = Coding::new(code);
        let rescuer = Rescuer::new(coding, Depth::Normal).unwrap();
        let most_lost = 8 * code.interleave() as i64 * if code.max_errors() == 16 { 24 } else { 8 };
        for slip in [-most_lost, -64, -8, -2, -1, 1, 2, 8, 1001].repeat(3) {
            let (frame, signal) = send(coding, &mut rng);
            let mut bits = Vec::from_iter(unpack(&signal));
            let (lost, added) = ((-slip).max(0) as usize, slip.max(0) as usize);
            let at = 56 + rng.usize(..8 * code.codeblock_len() - lost);
            bits.splice(at..at + lost, std::iter::repeat_with(|| rng.bool()).take(added));
            let excerpt = Excerpt { symbols: &hard(bits), is_soft: false };
            let places = [PLACE, Place { bit: PLACE.bit + slip, ..PLACE }];
            // A slip of whole bytes also gives a rotation of the block, which only its header refutes.
            let is_wanted = |found: &[u8]| found[..4] == frame[..4];
            let rescued = rescuer.splice(excerpt, places, &mut Work::up_to(u64::MAX), &is_wanted);
            assert!(rescued.is_some_and(|r| r.frame == frame), "{code:?}, {slip} at bit {at}");
        }
    }
}

/// Of 12 blocks at `eb_n0`, how many libfec decodes from hard decisions, and how many are rescued.
fn decoded_and_rescued(coding: Coding, eb_n0: f64) -> (usize, usize) {
    let (mut rng, code) = (Rng::with_seed(5), coding.code());
    let rate =
        coding.convolution().map_or(1.0, |c| c.rate().bits() as f64 / c.rate().symbols() as f64);
    let mut channel =
        Channel::new(5, eb_n0, rate * code.frame_len() as f64 / coding.cadu_len() as f64);
    let rescuer = Rescuer::new(coding, Depth::Normal).unwrap();
    let stride =
        [Nrzm::Off, Nrzm::Single, Nrzm::Dual].iter().position(|&n| n == coding.nrzm()).unwrap();
    let (mut decoded, mut rescued) = (0, 0);
    for inverted in [false, true].repeat(6) {
        let (frame, signal) = send(coding, &mut rng);
        let mut bits = Vec::from_iter(unpack(&signal).map(|bit| bit ^ inverted));
        (stride..bits.len()).filter(|_| stride > 0).for_each(|n| bits[n] ^= bits[n - stride]);
        let mut symbols = Vec::new();
        let sent = coding.convolution().map(|code| Encoder::encode(code, &pack(&bits)));
        channel.send(sent.unwrap_or(bits), &mut symbols);

        let found = mend(&rescuer, &symbols, true, Place { inverted, ..PLACE });
        assert!(found.as_ref().is_none_or(|found| *found == frame), "a wrong frame in {coding:?}");
        rescued += usize::from(found.is_some());

        let mut bits = Vec::from_iter(symbols.iter().map(|&soft| soft as i8 > 0));
        if let Some(convolution) = coding.convolution() {
            let mut pairs = Vec::new();
            convolution.soft_pairs(&symbols, 0, 0..8 * signal.len() as i64, &mut pairs);
            bits = unpack(&framelock_oracle::viterbi::decode(&pairs)).collect();
        }
        let bit = |n: usize| bits[n] ^ (stride > 0 && bits[n - stride]) ^ inverted;
        let mut block = pack(&Vec::from_iter((56..56 + 8 * code.codeblock_len()).map(bit)));
        coding.randomize_block(&mut block);
        let counts = libfec(code).decode(&mut block, code.interleave());
        decoded += usize::from(counts.iter().all(Option::is_some));
    }
    (decoded, rescued)
}

#[track_caller]
fn assert_gain(coding: Coding, eb_n0: f64) {
    let (decoded, rescued) = decoded_and_rescued(coding, eb_n0);
    assert!(rescued >= (decoded + 3).max(9), "libfec {decoded}, rescue {rescued}: {coding:?}");
}

#[test]
fn soft_symbols_gain_in_every_code_and_line_code() {
    for code in codes(4, 0).chain(codes(1, 3)).chain(codes(8, 0)) {
        for (nrzm, eb_n0) in [(Nrzm::Off, 5.0), (Nrzm::Single, 5.1), (Nrzm::Dual, 5.2)] {
            let weaker = if code.max_errors() == 8 { 0.6 } else { 0.0 };
            assert_gain(Coding::new(code).with_line(nrzm, 0).unwrap(), eb_n0 + weaker);
        }
    }
    let coding = Coding::new(Code::new(4, 0).unwrap());
    for randomizer in [None, Some(Randomizer::Long), Some(Randomizer::Terra)] {
        assert_gain(coding.with_randomizer_kind(randomizer), 5.2);
    }
}

#[test]
fn the_trellis_gains_at_every_rate_with_and_without_nrzm() {
    let levels = [1.8, 2.35, 2.9, 3.55, 4.0, 2.9];
    for (&rate, eb_n0) in Rate::ALL.iter().zip(levels) {
        for nrzm in [Nrzm::Off, Nrzm::Single, Nrzm::Dual] {
            let coding = Coding::new(Code::new(4, 0).unwrap()).with_line(nrzm, 0).unwrap();
            assert_gain(coding.with_convolution(Some(Convolution::ccsds(rate))), eb_n0);
        }
    }
}

#[test]
fn random_bits_are_refused_however_many_are_unknown() {
    // With as many unknown bits as parity bits, some codeword agrees with all the others.
    let mut rng = Rng::with_seed(6);
    for code in codes(1, 0).chain(codes(1, 200)) {
        let rescuer = Rescuer::new(Coding::new(code), Depth::Normal).unwrap();
        for unknown in [0, 4, 8, 12, 16, 24, 50, 100].repeat(4) {
            let mut symbols = hard(unpack(&random(code.codeblock_len() + 14, &mut rng)));
            symbols.iter_mut().filter(|_| rng.u8(..100) < unknown).for_each(|soft| *soft = 0);
            assert_eq!(mend(&rescuer, &symbols, true, PLACE), None, "{code:?}, {unknown}% unknown");
        }
    }
}

#[test]
fn a_dropout_does_not_turn_a_codeword_that_is_nearly_all_zeros_into_zeros() {
    let (mut rng, code) = (Rng::with_seed(7), Code::new(4, 0).unwrap());
    let rescuer = Rescuer::new(Coding::new(code).with_randomizer(false), Depth::Normal).unwrap();
    let mut rescued = 0;
    for (lost, level) in (60..100).flat_map(|lost| [0, -1, -32_i8].map(|level| (lost, level))) {
        let mut frame = random(892, &mut rng);
        frame[4 * rng.usize(1..6) + 2..].iter_mut().step_by(4).for_each(|byte| *byte = 0);
        let signal = [&[0; 3], &MARKER[..], &libfec(code).encode(&frame, 4), &MARKER].concat();
        let mut symbols = hard(unpack(&signal));
        symbols[8 * (1027 - lost)..8 * 1027].fill(level as u8);
        let found = mend(&rescuer, &symbols, true, PLACE);
        assert!(found.as_ref().is_none_or(|found| *found == frame), "{lost} bytes at {level}");
        rescued += u32::from(found.is_some());
    }
    assert!(rescued > 110, "{rescued}");
}
