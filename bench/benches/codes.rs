//! Each block code, and detection, on one core: `cargo bench -p framelock-bench --bench codes`.

use std::io::{self, Write};

use anyhow::{Result, ensure};
use fastrand::Rng;
use framelock_bench::pass::{self, Errors};
use framelock_bench::table::{self, figure, rate, speed};
use framelock_bench::{machine, median, shrink, time};
use framelock_ccsds::frame::{Crc, FrameFormat, FrameType};
use framelock_ccsds::packet::{Apid, Header};
use framelock_ccsds::rs::{self, Path};
use framelock_ccsds::synth::{Packer, Transmitter};
use framelock_ccsds::{Basis, Batch, Code, Coding, Randomizer, Record, Strength};
use framelock_decoder::{Decoder, Event, Settings};

const SEARCHED_LEN: u64 = 130_000_000;
const CHUNK: usize = 256 << 10;

fn main() -> Result<()> {
    writeln!(io::stdout(), "{}.", machine::describe())?;
    reed_solomon()?;
    detection()?;
    search()
}

/// The bits a second at which `path` corrects `errors` symbols in each codeword.
fn correction_rate(code: Code, path: Path, errors: usize) -> Result<f64> {
    let (mut rng, encoder) = (Rng::with_seed(5), rs::Encoder::new(code));
    let (mut received, mut sent) = (Batch::new(Coding::new(code)), Vec::new());
    for _ in 0..256 {
        let block = received.push(Record::default());
        rng.fill(block);
        encoder.encode(block);
        sent.push(block[..code.frame_len()].to_vec());
        for lane in 0..code.interleave() {
            for symbol in rng.choose_multiple(0..255, errors) {
                block[symbol * code.interleave() + lane] ^= rng.u8(1..);
            }
        }
    }
    let mut decoder = rs::Decoder::with_path(code, path).expect("the path is available");
    let run = || {
        let mut batch = received.clone();
        let seconds = time(|| {
            decoder.correct(&mut batch);
            Ok(())
        })?;
        let frames = batch.iter().map(|(_, frame)| frame);
        ensure!(frames.eq(sent.iter().map(|it| Some(&it[..]))), "a frame came out wrong");
        Ok(seconds)
    };
    Ok(rate((sent.len() * code.codeblock_len()) as u64, median(201, |&seconds| seconds, run)?))
}

fn reed_solomon() -> Result<()> {
    table::heading(&["Code", "Path", "Clean", "Ratio", "8 errors", "Ratio"])?;
    for path in Path::available().into_iter().rev() {
        let mut usual = None;
        for (name, strength, basis) in [
            ("(255,223), dual", Strength::Rs223, Basis::Dual),
            ("(255,223), conventional", Strength::Rs223, Basis::Conventional),
            ("(255,239), dual", Strength::Rs239, Basis::Dual),
            ("(255,239), conventional", Strength::Rs239, Basis::Conventional),
        ] {
            let code = Code::reed_solomon(strength, basis, 4, 0)?;
            let own = [correction_rate(code, path, 0)?, correction_rate(code, path, 8)?];
            let usual = *usual.get_or_insert(own);
            let [clean, damaged] = [0, 1].map(|n| [speed(own[n]), figure(own[n] / usual[n])]);
            let path = format!("{path:?}");
            table::row(&[name, &path, &clean[0], &clean[1], &damaged[0], &damaged[1]])?;
        }
    }
    Ok(())
}

/// `len` bytes of packets of 8 APIDs, each with a length of its own, a time and random data.
fn packets(len: usize, mut take: impl FnMut(&[u8])) {
    let (mut rng, mut counts, mut left) = (Rng::with_seed(6), [0_u16; 8], len);
    while left > 0 {
        let (kind, time) = (rng.usize(..counts.len()), (len - left) as u64 / 64);
        let mut data = vec![0; 60 + 97 * kind];
        rng.fill(&mut data);
        data[..8].copy_from_slice(&(0x5F7E << 48 | time).to_be_bytes());
        counts[kind] = counts[kind].wrapping_add(1);
        let apid = Apid::new(100 + kind as u16).expect("it is an APID");
        let packet = Header::telemetry(apid, counts[kind]).emit(&data).expect("it fits");
        take(&packet);
        left = left.saturating_sub(packet.len());
    }
}

/// Decodes `input`. Gives the seconds until its first frame, or its end, and the number of frames.
fn decode(input: &[u8], whole: bool) -> Result<(f64, u64)> {
    let (start, mut first, mut frames) = (std::time::Instant::now(), None, 0);
    let mut on = |event: Event<'_>| {
        if matches!(event, Event::Frame { .. }) {
            first.get_or_insert_with(|| start.elapsed());
            frames += 1;
        }
    };
    let mut decoder = Decoder::new(Settings::default())?;
    input.chunks(CHUNK).try_for_each(|chunk| decoder.push(chunk, &mut on))?;
    decoder.finish(&mut on)?;
    Ok((first.filter(|_| !whole).unwrap_or(start.elapsed()).as_secs_f64(), frames))
}

fn detection() -> Result<()> {
    table::heading(&["An unknown spacecraft", "To the first frame", "After 4 MB of noise"])?;
    let rs239 = Coding::new(Code::reed_solomon(Strength::Rs239, Basis::Conventional, 5, 3)?);
    let usual = Coding::new(Code::new(4, 0)?);
    let uncoded = |len| Code::uncoded(len).map(Coding::new);
    let with = |randomizer| usual.with_randomizer_kind(Some(randomizer));
    let (aos, tm, uslp) = (FrameType::Aos, FrameType::Tm, FrameType::Uslp);
    for (name, frame_type, coding, crc, has_markers) in [
        ("AOS, (255,223)", aos, usual, Crc::None, true),
        ("TM, (255,239), conventional, shortened", tm, rs239, Crc::None, true),
        ("The same, wrapped in 40 bytes", tm, rs239.with_gap(40)?, Crc::None, true),
        ("USLP, 17-bit randomizer", uslp, with(Randomizer::Long), Crc::None, true),
        ("AOS, randomized inside the code", aos, with(Randomizer::Terra), Crc::None, true),
        ("TM, another marker", tm, usual.with_marker([0x35, 0x2E, 0xF8, 0x53]), Crc::None, true),
        ("TM, only a CRC", tm, uncoded(2044)?, Crc::Crc16, true),
        ("AOS, no check at all", aos, uncoded(1500)?, Crc::None, true),
        ("USLP of 65,536 bytes, only a CRC", uslp, uncoded(65_536)?, Crc::Crc16, true),
        ("TM frames without markers", tm, uncoded(1115)?.with_randomizer(false), Crc::Crc16, false),
        ("Codeblocks without markers", aos, rs239, Crc::None, false),
    ] {
        let format = FrameFormat::new(frame_type, 99, coding.code().frame_len())?.with_crc(crc)?;
        let (mut packer, mut transmitter) =
            (Packer::with_format(format, 1, 0), Transmitter::new(coding, 7));
        let (mut signal, mut sent) = (Vec::new(), 0);
        packets(1 << 20, |packet| {
            packer.push(packet, |frame| sent += u64::from(transmitter.send(frame, 0, None)));
        });
        transmitter.finish(&mut signal);
        if !has_markers {
            signal = signal.chunks(coding.period()).flat_map(|cadu| &cadu[4..]).copied().collect();
        }
        let mut cells = vec![name.to_owned()];
        for lead in [0, 4_000_000] {
            let input = [pass::noise(lead), signal.clone()].concat();
            let (seconds, frames) = median(3, |run: &(f64, _)| run.0, || decode(&input, false))?;
            ensure!(frames == sent, "{name}: {frames} frames of {sent}");
            cells.push(format!("{} ms", figure(1e3 * seconds)));
        }
        table::row(&Vec::from_iter(cells.iter().map(String::as_str)))?;
    }
    Ok(())
}

fn search() -> Result<()> {
    table::heading(&["Input with no frames", "Searched at", "Beside", "Ratio"])?;
    let len = SEARCHED_LEN / shrink();
    let rate_of = |input: &[u8], expected: u64| {
        let (seconds, frames) = median(5, |run: &(f64, _)| run.0, || decode(input, true))?;
        ensure!(frames == expected, "{frames} frames, and not {expected}");
        Ok(rate(input.len() as u64, seconds))
    };
    let (signal, sent) = pass::signal(len, Errors::Exactly(16))?;
    let worst = ("16 errors", rate_of(&signal, sent.frames)?);
    drop(signal);
    table::ratio("Random bytes", rate_of(&pass::noise(len as usize), 0)?, worst)?;
    let mut file = Vec::new();
    packets(len as usize, |packet| file.extend_from_slice(packet));
    table::ratio("Packets", rate_of(&file, 0)?, worst)?;
    file.clear();
    (0..len / 30)
        .try_for_each(|line| writeln!(file, "{line:08}, a reading of {:6}", line % 977))?;
    table::ratio("Text", rate_of(&file, 0)?, worst)
}
