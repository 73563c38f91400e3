//! What the card reports to the host, and when.
//!
//! Progress is reported at most once an interval, which also limits the interrupts. A flag that
//! rises is reported at once.

use framelock_abi::report;
use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::fields::{Mode, Shift, shift};

/// Tells when the records have paused, and when they have stopped.
#[derive(Default, LogicBlock)]
pub(crate) struct Watch {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) reset: Signal<In, Bit>,
    pub(crate) taking: Signal<In, Bit>,
    /// The datapath says that it has work in hand.
    pub(crate) working: Signal<In, Bit>,
    pub(crate) mode: Signal<In, Mode>,
    /// The datapath has a byte of a record to give.
    pub(crate) giving: Signal<In, Bit>,
    /// It has given its last.
    pub(crate) finished: Signal<In, Bit>,
    /// The writer has no words.
    pub(crate) empty: Signal<In, Bit>,
    /// No byte of a record for 32 clocks, so the writer has every word.
    pub(crate) lull: Signal<Out, Bit>,
    /// That, and the writer has sent them.
    pub(crate) flushed: Signal<Out, Bit>,
    /// Nothing has moved for 512 clocks, which is longer than the datapath works without saying so.
    /// On the line it is 16,384, so that a slow one does not bring a report for every byte.
    pub(crate) quiet: Signal<Out, Bit>,
    pub(crate) done: Signal<Out, Bit>,
    since_record: DFF<Bits<6>>,
    since_anything: DFF<Bits<15>>,
    is_flushed: DFF<Bit>,
    is_quiet: DFF<Bit>,
    is_done: DFF<Bit>,
}

impl Logic for Watch {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, since_record, since_anything, is_flushed, is_quiet, is_done);
        self.lull.next = self.since_record.q.val().get_bit(5);
        self.quiet.next = self.is_quiet.q.val();
        self.flushed.next = self.is_flushed.q.val();
        self.done.next = self.is_done.q.val();
        self.is_flushed.d.next = self.since_record.q.val().get_bit(5) & self.empty.val();
        if self.finished.val() & self.since_record.q.val().get_bit(5) & self.empty.val() {
            self.is_done.d.next = true;
        }

        if !self.since_record.q.val().get_bit(5) {
            self.since_record.d.next = self.since_record.q.val() + 1;
        }
        if self.giving.val() | self.reset.val() {
            self.since_record.d.next = 0.into();
        }
        if !self.since_anything.q.val().get_bit(14) {
            self.since_anything.d.next = self.since_anything.q.val() + 1;
        }
        if self.since_anything.q.val().get_bit(14)
            | (self.since_anything.q.val().get_bit(9) & !self.mode.val().line)
        {
            self.is_quiet.d.next = true;
        }
        if self.taking.val() | self.working.val() | !self.is_flushed.q.val() | self.reset.val() {
            self.is_quiet.d.next = false;
            self.since_anything.d.next = 0.into();
        }
        if self.reset.val() {
            self.is_done.d.next = false;
        }
    }
}

#[derive(LogicBlock)]
pub(crate) struct Reporter {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) reset: Signal<In, Bit>,
    pub(crate) interval: Signal<In, Bits<20>>,
    pub(crate) done: Signal<In, Bit>,
    pub(crate) fault: Signal<In, Bit>,
    pub(crate) quiet: Signal<In, Bit>,
    pub(crate) output_words: Signal<In, Bits<29>>,
    pub(crate) input_bytes: Signal<In, Bits<32>>,
    /// One of the counts is about to rise.
    pub(crate) progress: Signal<In, Bit>,
    /// Asks for a report at once.
    pub(crate) urgent: Signal<In, Bit>,
    pub(crate) report: Signal<Out, Bits<64>>,
    pub(crate) due: Signal<Out, Bit>,
    pub(crate) taken: Signal<In, Bit>,
    flags: Signal<Local, Bits<3>>,
    risen: Signal<Local, Bits<3>>,
    last_flags: DFF<Bits<3>>,
    changed: DFF<Bit>,
    timer: DFF<Bits<20>>,
    expired: DFF<Bit>,
    is_due: DFF<Bit>,
    done_at: Shift,
    fault_at: Shift,
    quiet_at: Shift,
    output_at: Shift,
    input_at: Shift,
}

impl Default for Reporter {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            reset: Signal::default(),
            interval: Signal::default(),
            done: Signal::default(),
            fault: Signal::default(),
            quiet: Signal::default(),
            output_words: Signal::default(),
            input_bytes: Signal::default(),
            progress: Signal::default(),
            urgent: Signal::default(),
            report: Signal::default(),
            due: Signal::default(),
            taken: Signal::default(),
            flags: Signal::default(),
            risen: Signal::default(),
            last_flags: DFF::default(),
            changed: DFF::default(),
            timer: DFF::default(),
            expired: DFF::default(),
            is_due: DFF::default(),
            done_at: shift(report::DONE, 1),
            fault_at: shift(report::FAULT, 1),
            quiet_at: shift(report::QUIET, 1),
            output_at: shift(report::OUTPUT_WORDS, 29),
            input_at: shift(report::INPUT_BYTES, 32),
        }
    }
}

impl Logic for Reporter {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, last_flags, changed, timer, expired, is_due);
        self.flags.next = (bit_cast::<3, 1>(self.done.val().into()) << self.done_at.val())
            | (bit_cast::<3, 1>(self.fault.val().into()) << self.fault_at.val())
            | (bit_cast::<3, 1>(self.quiet.val().into()) << self.quiet_at.val());
        self.report.next = bit_cast::<64, 3>(self.flags.val())
            | (bit_cast::<64, 29>(self.output_words.val()) << self.output_at.val())
            | (bit_cast::<64, 32>(self.input_bytes.val()) << self.input_at.val());
        self.due.next = self.is_due.q.val();

        self.last_flags.d.next = self.flags.val();
        self.risen.next = self.flags.val() & !self.last_flags.q.val();
        self.timer.d.next = self.timer.q.val() + 1;
        if self.timer.q.val() == self.interval.val() {
            self.expired.d.next = true;
        }
        if self.risen.val().any() | (self.changed.q.val() & self.expired.q.val()) {
            self.is_due.d.next = true;
        }
        if self.taken.val() | self.reset.val() {
            self.changed.d.next = false;
            self.timer.d.next = 0.into();
            self.expired.d.next = false;
            self.is_due.d.next = false;
        }
        if self.progress.val() {
            self.changed.d.next = true;
        }
        if self.urgent.val() {
            self.is_due.d.next = true;
        }
    }
}
