//! The whole core. `docs/registers.md` describes its ports.
//!
//! ```text
//! line ───────┐
//! DMA reads ──┴► intake ──► datapath ──► packer ──► writer ──► DMA writes
//!                   └──────────► reporter ────────────┘ └────► interrupt
//! register port ──► registers, setup ──► run, release
//! ```

use rust_hdl_core::prelude::*;

use crate::shell::datapath::Datapath;
use crate::shell::intake::Intake;
use crate::shell::packer::Packer;
use crate::shell::registers::Registers;
use crate::shell::release::Release;
use crate::shell::reporter::{Reporter, Watch};
use crate::shell::run::Run;
use crate::shell::setup::Setup;
use crate::shell::writer::Writer;
use crate::stream::{Chunk, RecordChunk, Source};

/// The core with `N` lanes and `UNITS` Viterbi decoders.
///
/// The ports are plain signals, so that their Verilog names are plain too.
#[derive(Default, LogicBlock)]
pub(crate) struct Top<const N: usize, const UNITS: usize> {
    clock: Signal<In, Clock>,
    reset: Signal<In, Bit>,

    register_address: Signal<In, Bits<12>>,
    register_write: Signal<In, Bit>,
    register_write_data: Signal<In, Bits<32>>,
    register_read_data: Signal<Out, Bits<32>>,

    read_valid: Signal<Out, Bit>,
    read_ready: Signal<In, Bit>,
    read_address: Signal<Out, Bits<64>>,
    completion_valid: Signal<In, Bit>,
    completion_data: Signal<In, Bits<64>>,
    completion_error: Signal<In, Bit>,

    write_valid: Signal<Out, Bit>,
    write_ready: Signal<In, Bit>,
    write_address: Signal<Out, Bits<64>>,
    write_length: Signal<Out, Bits<10>>,
    write_first: Signal<Out, Bit>,
    write_last: Signal<Out, Bit>,
    write_data: Signal<Out, Bits<64>>,
    interrupt: Signal<Out, Bit>,

    line_clock: Signal<In, Clock>,
    line_valid: Signal<In, Bit>,
    line_i: Signal<In, Bit>,
    line_q: Signal<In, Bit>,

    registers: Registers<N, UNITS>,
    setup: Setup<UNITS>,
    run: Run,
    intake: Intake<N>,
    releaser: Release,
    datapath: Datapath<N, UNITS>,
    packer: Packer<N>,
    writer: Writer,
    watch: Watch,
    reporter: Reporter,
}

impl<const N: usize, const UNITS: usize> Logic for Top<N, UNITS> {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, registers, setup, run, intake, datapath, packer, writer);
        clock!(self, clock, releaser, watch, reporter);

        self.registers.reset.next = self.reset.val();
        self.registers.address.next = self.register_address.val();
        self.registers.write.next = self.register_write.val();
        self.registers.write_data.next = self.register_write_data.val();
        self.register_read_data.next = self.registers.read_data.val();
        self.setup.request.next = self.registers.request.val();
        self.registers.setup_answer.next = self.setup.answer.val();
        self.registers.busy.next = self.run.busy.val();
        self.registers.cycles.next = self.run.cycles.val();
        self.registers.dropped.next = self.packer.dropped.val();
        self.registers.lost.next = self.intake.lost.val();

        self.run.reset.next = self.reset.val();
        self.run.run.next = self.registers.run.val();
        self.run.drained.next = self.intake.drained.val() & self.writer.drained.val();
        self.run.done.next = self.watch.done.val();

        self.intake.reset.next = self.run.clear.val();
        self.intake.running.next = self.run.running.val();
        self.intake.mode.next = self.setup.mode.val();
        self.intake.ring.next = self.setup.input_ring.val();
        self.intake.wide.next = self.datapath.wide.val();
        self.intake.head.next = self.registers.head.val();
        self.intake.ending.next = self.registers.ending.val();
        self.read_valid.next = self.intake.request.valid.val();
        self.read_address.next = self.intake.request.data.val();
        self.intake.request.ready.next = self.read_ready.val();
        self.intake.completion_valid.next = self.completion_valid.val();
        self.intake.completion_data.next = self.completion_data.val();
        self.intake.completion_error.next = self.completion_error.val();
        self.intake.line_clock.next = self.line_clock.val();
        self.intake.line_valid.next = self.line_valid.val();
        self.intake.line_i.next = self.line_i.val();
        self.intake.line_q.next = self.line_q.val();

        self.releaser.reset.next = self.run.clear.val();
        self.releaser.asked.next = self.registers.release_asked.val();
        self.registers.release_answered.next = self.releaser.answered.val();
        self.registers.release_words.next = self.releaser.words.val();
        self.releaser.mode.next = self.setup.mode.val();
        self.releaser.input_ended.next = self.intake.ended.val();
        self.releaser.idle.next = self.datapath.idle.val();
        self.releaser.done.next = self.datapath.done.val();
        self.releaser.flushed.next = self.watch.flushed.val();
        self.releaser.written.next = self.writer.written.val();

        self.datapath.reset.next = self.run.clear.val();
        self.datapath.mode.next = self.setup.mode.val();
        self.datapath.settings.next = self.setup.settings.val();
        self.datapath.convolution.next = self.setup.convolution.val();
        self.datapath.trial.next = self.releaser.trial.val();
        self.datapath.closed.next = self.releaser.closed.val();
        self.datapath.ended.next = self.releaser.ended.val();
        Source::<Chunk>::join(&mut self.intake.source, &mut self.datapath.sink);

        self.packer.reset.next = self.run.clear.val();
        self.packer.mode.next = self.setup.mode.val();
        self.packer.header.next = self.datapath.header.val();
        self.packer.corrections.next = self.datapath.corrections.val();
        self.packer.full.next = self.writer.full.val();
        self.packer.room.next = self.writer.room.val();
        Source::<RecordChunk>::join(&mut self.datapath.source, &mut self.packer.sink);

        self.writer.reset.next = self.run.clear.val();
        self.writer.running.next = self.run.running.val();
        self.writer.ring.next = self.setup.output_ring.val();
        self.writer.limit.next = self.registers.limit.val();
        self.writer.push.next = self.packer.push.val();
        self.writer.word.next = self.packer.word.val();
        self.writer.lull.next = self.watch.lull.val();
        self.writer.report_page.next = self.setup.report_page.val();
        self.writer.report.next = self.reporter.report.val();
        self.writer.report_due.next = self.reporter.due.val();
        self.write_valid.next = self.writer.source.valid.val();
        self.writer.source.ready.next = self.write_ready.val();
        self.write_address.next = self.writer.address.val();
        self.write_length.next = bit_cast::<10, 5>(self.writer.length.val()) << 1;
        self.write_first.next = self.writer.source.data.val().first;
        self.write_last.next = self.writer.source.data.val().last;
        self.write_data.next = self.writer.source.data.val().data;
        self.interrupt.next = self.writer.interrupt.val();

        self.watch.reset.next = self.run.clear.val();
        self.watch.taking.next = self.intake.taking.val();
        self.watch.giving.next = self.datapath.source.valid.val();
        self.watch.working.next = !self.datapath.idle.val() | self.releaser.closed.val();
        self.watch.mode.next = self.setup.mode.val();
        self.watch.finished.next = self.datapath.done.val() & !self.releaser.closed.val();
        self.watch.empty.next = self.writer.empty.val();

        self.reporter.reset.next = self.run.clear.val();
        self.reporter.interval.next = self.setup.interval.val();
        self.reporter.done.next = self.watch.done.val();
        self.reporter.fault.next = self.intake.fault.val();
        self.reporter.quiet.next = self.watch.quiet.val();
        self.reporter.output_words.next = self.writer.written.val();
        self.reporter.input_bytes.next = self.intake.taken.val();
        self.reporter.progress.next = self.intake.taking.val() | self.writer.wrote.val();
        self.reporter.urgent.next = self.releaser.answering.val();
        self.reporter.taken.next = self.writer.report_taken.val();
    }
}
