//! Frame loss against Eb/N0, for libfec and each effort of rescue:
//! `cargo bench -p framelock-bench --bench rescue`. It draws `docs/rescue.svg`.

mod chart;

use std::{fs, io};

use framelock_bench::shrink;
use framelock_ccsds::convolution::{Channel, Convolution, Encoder, Rate, pack, unpack};
use framelock_ccsds::frame::Header;
use framelock_ccsds::{MARKER, randomize};
use framelock_decoder::{Decoder, Effort, Event, Settings};
use framelock_oracle::{data, libfec, viterbi};

use self::chart::{Curve, Panel};

const FRAMES: u64 = 500;
const FRAME_LEN: usize = 892;
const CADU_LEN: usize = 1024;

/// A curve ends once it has lost this share of the frames.
const MOST_LOSS: f64 = 0.3;

/// libfec, and then framelock.
const DECODERS: [(&str, Option<Effort>); 4] = [
    ("libfec", None),
    ("off", Some(Effort::Off)),
    ("normal", Some(Effort::Normal)),
    ("deep", Some(Effort::Deep)),
];

struct Link {
    name: &'static str,
    rate: Option<Rate>,
    /// How far back NRZ-M looks, or 0.
    stride: usize,
    /// The highest Eb/N0 and the step down from it, in hundredths of a decibel.
    levels: (u32, usize),
}

const LINKS: [Link; 3] = [
    Link { name: "Aqua X-band, NRZ-M on each rail", rate: None, stride: 2, levels: (640, 20) },
    Link { name: "Rate 1/2", rate: Some(Rate::Half), stride: 0, levels: (230, 10) },
    Link { name: "Rate 1/2 with NRZ-M", rate: Some(Rate::Half), stride: 1, levels: (230, 10) },
];

fn frames(count: u64) -> Vec<Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(1);
    let frame = |counter| {
        let mut frame = vec![0; FRAME_LEN];
        random.fill(&mut frame);
        frame[..6].copy_from_slice(&Header { spacecraft_id: 154, channel: 30, counter }.emit());
        frame[6..8].copy_from_slice(&[0x07, 0xFF]);
        frame
    };
    (0..count as u32).map(frame).collect()
}

impl Link {
    fn send(&self, frames: &[Vec<u8>]) -> Vec<bool> {
        let mut cadus = Vec::new();
        for frame in frames {
            let mut block = libfec::encode(frame, 4);
            randomize(&mut block);
            cadus.extend(MARKER.into_iter().chain(block));
        }
        let mut line = Vec::from_iter(unpack(&cadus).chain(unpack(&MARKER)));
        for n in (self.stride..line.len()).filter(|_| self.stride > 0) {
            line[n] ^= line[n - self.stride];
        }
        let coded = self.rate.map(|rate| Encoder::encode(Convolution::ccsds(rate), &pack(&line)));
        coded.unwrap_or(line)
    }

    fn receive(&self, symbols: &[bool], eb_n0: f64) -> Vec<u8> {
        let rate = self.rate.map_or(1.0, |rate| rate.bits() as f64 / rate.symbols() as f64);
        let mut soft = Vec::new();
        Channel::new(eb_n0.to_bits(), eb_n0, rate * FRAME_LEN as f64 / CADU_LEN as f64)
            .send(symbols.iter().copied(), &mut soft);
        soft
    }

    /// The frames that libfec gets right. It is told where they are.
    fn by_libfec(&self, soft: &[u8], sent: &[Vec<u8>]) -> usize {
        let mut line = Vec::from_iter(soft.iter().map(|&soft| soft as i8 >= 0));
        if let Some(rate) = self.rate {
            let (bits, mut pairs) = (8 * (CADU_LEN * sent.len() + MARKER.len()), Vec::new());
            Convolution::ccsds(rate).soft_pairs(soft, 0, 0..bits as i64, &mut pairs);
            line = unpack(&viterbi::decode(&pairs)).collect();
        }
        for n in (self.stride..line.len()).rev().filter(|_| self.stride > 0) {
            line[n] ^= line[n - self.stride];
        }
        let is_right = |(cadu, frame): &(&[u8], &Vec<u8>)| {
            let mut block = cadu[MARKER.len()..].to_vec();
            randomize(&mut block);
            libfec::decode(&mut block, 4).iter().all(Option::is_some) && block.starts_with(frame)
        };
        pack(&line).chunks(CADU_LEN).zip(sent).filter(is_right).count()
    }

    fn measure(&self, sent: &[Vec<u8>]) -> Panel {
        let symbols = self.send(sent);
        let mut curves = DECODERS.map(|(name, _)| Curve { name, points: Vec::new() });
        let is_open = |curve: &Curve| curve.points.last().is_none_or(|last| last.1 < MOST_LOSS);
        println!("\n{}: frames lost of {}\n", self.name, sent.len());
        println!("| Eb/N0 | libfec | off | normal | deep |\n|---|---|---|---|---|");
        for level in (0..=self.levels.0).rev().step_by(self.levels.1) {
            let eb_n0 = f64::from(level) / 100.0;
            let soft = self.receive(&symbols, eb_n0);
            let mut row = format!("| {eb_n0:.1} dB |");
            for (curve, (_, effort)) in curves.iter_mut().zip(DECODERS) {
                if is_open(curve) {
                    let good = match effort {
                        Some(effort) => by_framelock(&soft, sent, effort),
                        None => self.by_libfec(&soft, sent),
                    };
                    curve.points.push((eb_n0, 1.0 - good as f64 / sent.len() as f64));
                    row += &format!(" {}", sent.len() - good);
                }
                row += " |";
            }
            println!("{row}");
            if !curves.iter().any(is_open) {
                break;
            }
        }
        Panel { title: self.name, curves: curves.into() }
    }
}

/// The frames that framelock delivers with no other setting. None may be wrong.
fn by_framelock(soft: &[u8], sent: &[Vec<u8>], effort: Effort) -> usize {
    let (mut settings, mut rest, mut good) = (Settings::default(), sent.iter(), 0);
    settings.rescue = effort;
    let mut on = |event: Event<'_>| {
        if let Event::Frame { frame, .. } = event {
            assert!(rest.any(|sent| sent == frame.bytes()), "a wrong frame was delivered");
            good += 1;
        }
    };
    let mut decoder = Decoder::new(settings).expect("the settings are valid");
    decoder.push(soft, &mut on).and_then(|()| decoder.finish(&mut on)).expect("software decodes");
    good
}

fn main() -> io::Result<()> {
    let sent = frames(FRAMES / shrink());
    let panels = LINKS.map(|link| link.measure(&sent));
    println!(
        "\n| Link | libfec loses 10% at | Gain of off | normal | deep |\n|---|---|---|---|---|"
    );
    for panel in &panels {
        let cell = |value: Option<f64>| value.map_or("?".into(), |value| format!("{value:.2} dB"));
        let gains = panel.curves[1..].iter().map(|curve| cell(panel.gain(curve)));
        let (level, gains) = (cell(panel.curves[0].level()), Vec::from_iter(gains));
        println!("| {} | {level} | {} |", panel.title, gains.join(" | "));
    }
    if shrink() > 1 {
        return Ok(());
    }
    fs::write(data::checkout().join("docs/rescue.svg"), chart::draw(&panels))
}
