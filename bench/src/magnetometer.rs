//! EMFISIS magnetometer packets, and a bare loop that writes their numbers.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use framelock_missions::emfisis::Met;
use framelock_missions::emfisis::mag::{Block, Form, INTERVAL, Range, VECTORS};

use crate::child::{self, Child, Run};

/// Packets in a day, at 64 vectors a second.
pub const DAY: u64 = 86_400 * 64 / VECTORS as u64;

const TABLE: &str = "emfisis/mag.csv";
const COLUMNS: [&str; 9] = ["met", "u", "v", "w", "range_nt", "u_nt", "v_nt", "w_nt", "b_nt"];

/// An epoch, and its TT2000.
const EPOCH: &str = "2017-01-01";
const EPOCH_TT2000: u64 = 536_500_869_184_000_000;

/// The variables of a CDF file of vectors that have a value in each record.
const CDF_VARIABLES: usize = 8;

/// The range of [`Range::Middle`], in which a count is an eighth of a nT.
const RANGE_NT: i64 = 4096;
const MILLI_NT_A_COUNT: i64 = 125;

/// A field that turns with the spacecraft, with a little noise.
pub struct Field(Vec<Block>);

impl Field {
    /// This many compressed packets' worth.
    pub fn new(packets: u64) -> Self {
        let mut rng = Rng::with_seed(6);
        let blocks = (0..packets).map(|packet| {
            let first = packet * VECTORS as u64;
            let vectors = (first..first + VECTORS as u64).map(|sample| {
                let (sin, cos) = (sample as f64 / 112.0).sin_cos();
                [2400.0 * cos, 2400.0 * sin, -900.0].map(|mean| mean as i16 + rng.i16(-3..=3))
            });
            Block {
                met: Met(100_000_000_000_000 + first * INTERVAL),
                form: Form::Compressed,
                range: Range::Middle,
                calibrating: false,
                vectors: vectors.collect(),
            }
        });
        Self(blocks.collect())
    }

    /// How many vectors it has.
    pub fn vectors(&self) -> u64 {
        (self.0.len() * VECTORS) as u64
    }

    /// Its packets.
    pub fn packets(&self) -> Vec<Vec<u8>> {
        self.0.iter().enumerate().filter_map(|(count, block)| block.emit(count as u16)).collect()
    }

    /// Each row's numbers, as integers and their decimals.
    fn rows(&self) -> impl Iterator<Item = [(i64, u32); COLUMNS.len()]> {
        self.0.iter().flat_map(Block::samples).map(|(met, vector)| {
            let [u, v, w] = vector.map(i64::from);
            let magnitude = ((u * u + v * v + w * w) as f64).sqrt() * MILLI_NT_A_COUNT as f64;
            let [x, y, z] = [u, v, w].map(|count| (count * MILLI_NT_A_COUNT, 3));
            let magnitude = ((magnitude + 0.5) as i64, 3);
            [(met.0 as i64, 6), (u, 0), (v, 0), (w, 0), (RANGE_NT, 0), x, y, z, magnitude]
        })
    }

    /// Runs `framelock instrument emfisis` on a file of the packets, and checks its table.
    pub fn decode(&self, input: &Path, out: &Path) -> Result<Run> {
        let run = Child::start(child::FRAMELOCK, &["instrument", "emfisis"], input, out)?.wait()?;
        let run = run.succeeded()?;
        self.check(out)?;
        Ok(run)
    }

    /// Runs `framelock instrument emfisis` with an epoch and these flags, and checks its table and
    /// its CDF files, as far as the flags ask for them.
    pub fn decode_dated(&self, input: &Path, out: &Path, flags: &[&str]) -> Result<Run> {
        let command = [&["instrument", "emfisis", "--epoch", EPOCH], flags].concat();
        let run = Child::start(child::FRAMELOCK, &command, input, out)?.wait()?.succeeded()?;
        if !flags.contains(&"--cdf-only") {
            self.check(out)?;
        }
        if !flags.is_empty() {
            self.check_cdf(out)?;
        }
        Ok(run)
    }

    /// Checks every `Epoch` and `Mag`. A file's blocks of values come in turns, with those first.
    fn check_cdf(&self, out: &Path) -> Result<()> {
        let mut samples = self.0.iter().flat_map(Block::samples);
        let mut paths = Vec::new();
        for entry in fs::read_dir(out.join("emfisis"))? {
            paths.extend(Some(entry?.path()).filter(|path| path.to_string_lossy().contains("uvw")));
        }
        paths.sort();
        for path in paths {
            let (file, mut blocks) = (fs::read(path)?, Vec::new());
            let mut rest = &file[8..];
            while let Some((len, kind)) = rest.split_first_chunk() {
                let (record, after) = rest.split_at(u64::from_be_bytes(*len) as usize);
                if kind.starts_with(&[0, 0, 0, 7]) {
                    blocks.push(&record[12..]);
                } else if !blocks.is_empty() {
                    break;
                }
                rest = after;
            }
            for [times, vectors, ..] in blocks.as_chunks::<CDF_VARIABLES>().0 {
                for (time, vector) in times.chunks(8).zip(vectors.chunks(12)) {
                    let (met, counts) = samples.next().context("there are too many records")?;
                    let field = counts.map(|count| (f32::from(count) / 8.0).to_le_bytes());
                    let right = time == (EPOCH_TT2000 + 1000 * met.0).to_le_bytes()
                        && vector == field.as_flattened();
                    ensure!(right, "the record at MET {met} is wrong");
                }
            }
        }
        ensure!(samples.next().is_none(), "records are missing");
        Ok(())
    }

    /// The seconds that it takes only to write the numbers, from memory, with integer arithmetic.
    pub fn time_bare_loop(&self, out: &Path) -> Result<f64> {
        fs::create_dir_all(out.join("emfisis"))?;
        let mut file = File::create(out.join(TABLE))?;
        let seconds = crate::time(|| {
            let mut text = COLUMNS.join(",").into_bytes();
            for row in self.rows() {
                for (column, (number, decimals)) in row.into_iter().enumerate() {
                    text.push(if column == 0 { b'\n' } else { b',' });
                    push_number(&mut text, number, decimals);
                }
                if text.len() >= 64 << 10 {
                    file.write_all(&text)?;
                    text.clear();
                }
            }
            Ok(file.write_all(&text)?)
        })?;
        self.check(out)?;
        Ok(seconds)
    }

    /// Checks every number of every row.
    fn check(&self, out: &Path) -> Result<()> {
        let mut lines = BufReader::new(File::open(out.join(TABLE))?).lines();
        let header = lines.next().context("the table is empty")??;
        ensure!(header.starts_with(&COLUMNS.join(",")), "the columns are {header}");
        for row in self.rows() {
            let line = lines.next().context("rows are missing")??;
            let mut cells = line.split(',').map(str::parse::<f64>);
            let right = row.into_iter().all(|(number, decimals)| {
                cells.next() == Some(Ok(number as f64 / f64::from(10u32.pow(decimals))))
            });
            ensure!(right, "the row {line} should be {row:?}");
        }
        ensure!(lines.next().is_none(), "there are more rows than vectors");
        Ok(())
    }
}

#[inline(always)]
fn push_number(text: &mut Vec<u8>, number: i64, decimals: u32) {
    let mut digits = [b'-'; 24];
    let (mut rest, mut start, mut written) = (number.unsigned_abs(), digits.len(), 0);
    while rest != 0 || written <= decimals {
        if written == decimals && decimals > 0 {
            start -= 1;
            digits[start] = b'.';
        }
        start -= 1;
        digits[start] = b'0' + (rest % 10) as u8;
        (rest, written) = (rest / 10, written + 1);
    }
    text.extend_from_slice(&digits[start - usize::from(number < 0)..]);
}
