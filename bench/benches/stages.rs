//! Each stage alone, on one core: `cargo bench -p framelock-bench --bench stages [FILTER]`.

use std::fs;
use std::hint::black_box;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use criterion::measurement::WallTime;
use criterion::{Bencher, BenchmarkGroup, Criterion, SamplingMode, Throughput};
use framelock_bench::child;
use framelock_bench::codeblocks::{self, Codeblocks, UNCORRECTABLE};
use framelock_bench::magnetometer::Field;
use framelock_bench::pass::{self, Errors, LINK};
use framelock_ccsds::demux::Demultiplexer;
use framelock_ccsds::judge::Judge;
use framelock_ccsds::packet::Packet;
use framelock_ccsds::rs::{Decoder, Path};
use framelock_ccsds::sync::{Synchronizer, find_markers};
use framelock_ccsds::{Batch, randomize};
use framelock_missions::emfisis::mag::Block;

const SIGNAL_LEN: usize = 256 << 10;

fn main() -> Result<ExitCode> {
    child::main(&[], || {
        let mut criterion = Criterion::default()
            .sample_size(20)
            .warm_up_time(Duration::from_millis(200))
            .measurement_time(Duration::from_secs(1))
            .configure_from_args();
        synchronizer(&mut criterion)?;
        reed_solomon(&mut criterion);
        reassembly(&mut criterion)?;
        magnetometer(&mut criterion)?;
        criterion.final_summary();
        Ok(())
    })
}

fn group<'a>(
    criterion: &'a mut Criterion,
    name: &str,
    bytes: usize,
) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Bits(8 * bytes as u64));
    group
}

/// Measures a routine that times itself, and then checks its own output.
fn checked(bencher: &mut Bencher<'_>, mut routine: impl FnMut() -> Result<f64>) {
    bencher.iter_custom(|runs| {
        let seconds = (0..runs).map(|_| routine().expect("the output is right"));
        Duration::from_secs_f64(seconds.sum())
    });
}

fn synchronize(signal: &[u8], batch: &mut Batch) {
    let mut synchronizer = Synchronizer::new(LINK.coding());
    batch.clear();
    synchronizer.feed(signal, batch);
    synchronizer.finish(batch);
}

fn synchronizer(criterion: &mut Criterion) -> Result<()> {
    let mut noise = pass::noise(SIGNAL_LEN);
    let (signal, sent) = pass::signal(SIGNAL_LEN as u64, Errors::Exactly(0))?;
    let mut batch = Batch::new(LINK.coding());
    let mut group = group(criterion, "sync", SIGNAL_LEN);
    group.bench_function("marker search in noise", |bencher| {
        bencher.iter(|| find_markers(LINK.coding(), black_box(&mut noise)));
    });
    group.bench_function("derandomizer", |bencher| {
        bencher.iter(|| randomize(black_box(&mut noise)))
    });
    group.throughput(Throughput::Bits(8 * sent.bytes));
    group.bench_function("search, bit alignment and derandomizer", |bencher| {
        bencher.iter(|| synchronize(black_box(&signal), &mut batch));
        assert_eq!(batch.records().len() as u64, sent.frames);
    });
    Ok(())
}

fn reed_solomon(criterion: &mut Criterion) {
    for errors in [0, 1, 4, 8, 16, UNCORRECTABLE] {
        let batches: Vec<_> = Codeblocks::with_errors(errors).take(8).collect();
        let name =
            if errors == UNCORRECTABLE { "uncorrectable" } else { &format!("{errors} errors") };
        let mut group = group(criterion, &format!("reed-solomon, {name}"), codeblocks::BYTES);
        let mut turns = (0..batches.len()).cycle();
        let mut next = || &batches[turns.next().unwrap_or(0)];
        group.bench_function("libfec", |bencher| checked(bencher, || next().time_libfec()));
        for path in Path::available() {
            let mut decoder = Decoder::with_path(LINK.code(), path).expect("it is available");
            group.bench_function(format!("{path:?}"), |bencher| {
                checked(bencher, || next().time_ours(&mut decoder));
            });
        }
    }
}

fn reassembly(criterion: &mut Criterion) -> Result<()> {
    let (signal, sent) = pass::signal(4 * SIGNAL_LEN as u64, Errors::Exactly(0))?;
    let mut batch = Batch::new(LINK.coding());
    synchronize(&signal, &mut batch);
    group(criterion, "packets", signal.len()).bench_function("judge and reassembly", |bencher| {
        bencher.iter(|| {
            let (mut demultiplexer, mut packets) = (Demultiplexer::default(), 0);
            let mut judge = Judge::new(LINK, LINK.coding());
            judge.judge(&batch, |frame, _| demultiplexer.push(frame, false, |_, _| packets += 1));
            judge.finish(0, |frame, _| demultiplexer.push(frame, false, |_, _| packets += 1));
            assert_eq!(packets, sent.packets);
        });
    });
    Ok(())
}

fn magnetometer(criterion: &mut Criterion) -> Result<()> {
    let field = Field::new(900);
    let packets = field.packets();
    let scratch = framelock_bench::scratch(env!("CARGO_TARGET_TMPDIR"))?;
    let (input, out) = (scratch.path().join("mag.pkts"), scratch.path().join("out"));
    fs::write(&input, packets.concat())?;

    let mut group = group(criterion, "magnetometer, an hour of vectors", 0);
    group.throughput(Throughput::Elements(field.vectors())).sample_size(10);
    group.bench_function("decompression", |bencher| {
        bencher.iter(|| {
            let blocks = packets.iter().flat_map(|bytes| Block::parse(Packet::parse(bytes)?).ok());
            assert_eq!(blocks.map(black_box).count(), packets.len());
        });
    });
    group.bench_function("CSV output, the whole program", |bencher| {
        checked(bencher, || Ok(field.decode(&input, &out)?.seconds));
    });
    group.bench_function("CSV output, a bare loop", |bencher| {
        checked(bencher, || field.time_bare_loop(&out));
    });
    Ok(())
}
