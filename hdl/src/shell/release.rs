//! Carries out the host's request to release the last frames, by a trial end of the input.
//!
//! ```text
//! Open ──► Settle ──► End ──► Undo ──► Answer ──► Open
//! ```
//!
//! The input is closed meanwhile. Each phase lasts until its condition has held for 32 clocks.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::fields::Mode;
use crate::trial::Trial;

#[derive(Clone, Copy, Debug, PartialEq, LogicState)]
enum Phase {
    Open,
    Settle,
    End,
    Undo,
    Answer,
}

#[derive(Default, LogicBlock)]
pub(crate) struct Release {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) reset: Signal<In, Bit>,
    /// A request is on while these two differ.
    pub(crate) asked: Signal<In, Bit>,
    pub(crate) answered: Signal<Out, Bit>,
    /// What the writer had written when the last request was answered.
    pub(crate) words: Signal<Out, Bits<29>>,
    /// High for one clock with each answer.
    pub(crate) answering: Signal<Out, Bit>,
    /// For any function but a downlink, a request is answered and releases nothing.
    pub(crate) mode: Signal<In, Mode>,
    pub(crate) input_ended: Signal<In, Bit>,
    pub(crate) idle: Signal<In, Bit>,
    pub(crate) done: Signal<In, Bit>,
    /// Every record has been written.
    pub(crate) flushed: Signal<In, Bit>,
    pub(crate) written: Signal<In, Bits<29>>,
    pub(crate) closed: Signal<Out, Bit>,
    /// The input has ended, in truth or on trial.
    pub(crate) ended: Signal<Out, Bit>,
    pub(crate) trial: Signal<Out, Trial>,
    phase: DFF<Phase>,
    met: DFF<Bit>,
    clocks: DFF<Bits<6>>,
    is_closed: DFF<Bit>,
    has_ended: DFF<Bit>,
    stage: DFF<Trial>,
    answer: DFF<Bit>,
    answer_words: DFF<Bits<29>>,
    fresh: DFF<Bit>,
}

impl Logic for Release {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, phase, met, clocks, is_closed, has_ended, stage, answer);
        dff_setup!(self, clock, answer_words, fresh);
        self.answered.next = self.answer.q.val();
        self.words.next = self.answer_words.q.val();
        self.answering.next = self.fresh.q.val();
        self.closed.next = self.is_closed.q.val();
        self.ended.next = self.has_ended.q.val();
        self.trial.next = self.stage.q.val();
        self.has_ended.d.next =
            (self.input_ended.val() & !self.is_closed.q.val()) | (self.phase.q.val() == Phase::End);
        self.stage.d.next.on =
            (self.phase.q.val() == Phase::End) | (self.phase.q.val() == Phase::Undo);
        self.stage.d.next.undo = self.phase.q.val() == Phase::Undo;

        self.clocks.d.next = 0.into();
        if self.met.q.val() & !self.clocks.q.val().get_bit(5) {
            self.clocks.d.next = self.clocks.q.val() + 1;
        }
        self.met.d.next = false;
        self.fresh.d.next = false;
        match self.phase.q.val() {
            Phase::Open => {
                if self.asked.val() != self.answer.q.val() {
                    self.phase.d.next = Phase::Answer;
                    if self.mode.val().downlink & !self.input_ended.val() {
                        self.is_closed.d.next = true;
                        self.phase.d.next = Phase::Settle;
                    }
                }
            }
            Phase::Settle => {
                self.met.d.next = self.idle.val();
                if self.clocks.q.val().get_bit(5) {
                    self.phase.d.next = Phase::End;
                }
            }
            Phase::End => {
                self.met.d.next = self.done.val();
                if self.clocks.q.val().get_bit(5) {
                    self.phase.d.next = Phase::Undo;
                }
            }
            Phase::Undo => {
                self.met.d.next = true;
                if self.clocks.q.val().get_bit(5) {
                    self.phase.d.next = Phase::Answer;
                }
            }
            _ => {
                self.met.d.next = self.flushed.val();
                if self.clocks.q.val().get_bit(5) {
                    self.answer.d.next = !self.answer.q.val();
                    self.answer_words.d.next = self.written.val();
                    self.fresh.d.next = true;
                    self.is_closed.d.next = false;
                    self.phase.d.next = Phase::Open;
                }
            }
        }

        if self.reset.val() {
            self.phase.d.next = Phase::Open;
            self.is_closed.d.next = false;
            self.has_ended.d.next = false;
            self.answer.d.next = self.asked.val();
            self.answer_words.d.next = 0.into();
        }
    }
}
