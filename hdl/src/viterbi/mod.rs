//! The Viterbi decoder of `docs/soft-symbols.md`: channel symbols in, packed bits out.
//!
//! ```text
//!                        ┌─► unit 0 ─┐
//! symbols ──► receiver ──┼─► …       ├──► collector ──► bits
//!                 ▲      └─► unit n ─┘
//!                 └─ dealer ──┘ windows, in turn
//! ```
//!
//! Each unit has its own store of the recent input, and decodes a window of 896 bits in 1,024 steps
//! (1,152 above rate 2/3). So three keep up with 4 soft symbols a clock at rate 1/2.

mod branches;
pub(crate) mod code;
mod collector;
mod dealer;
mod quantizer;
mod receiver;
mod traceback;
mod trellis;
mod unit;

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use self::code::Convolution;
use self::collector::Collector;
use self::dealer::Dealer;
use self::receiver::Receiver;
use self::unit::Unit;
use crate::generic::Many;
use crate::stream::{Chunk, Sink, Source, Stretch};
use crate::trial::Trial;

/// `N` must be at least 2 if there are any units, since a step may need two symbols.
#[derive(Default, LogicBlock)]
pub(crate) struct Viterbi<const N: usize, const UNITS: usize> {
    pub(crate) clock: Signal<In, Clock>,
    /// Synchronous. One clock is enough.
    pub(crate) reset: Signal<In, Bit>,
    /// Steady from the fall of `reset`.
    pub(crate) code: Signal<In, Convolution>,
    pub(crate) trial: Signal<In, Trial>,
    /// Hard symbols must come a byte at a time.
    pub(crate) sink: Sink<Chunk>,
    /// Rises after the last symbol was taken, and stays high until `reset` or the end of a trial.
    pub(crate) input_ended: Signal<In, Bit>,
    pub(crate) source: Source<Bits<8>>,
    /// The same for the last byte of `source`.
    pub(crate) output_ended: Signal<Out, Bit>,
    /// If this holds for 32 clocks without input, the input so far has given all that it will.
    pub(crate) idle: Signal<Out, Bit>,
    clearing: Stretch,
    /// A trial's windows are dropped when it is undone.
    dropping: DFF<Bit>,
    held: DFF<Convolution>,
    receiver: Receiver<N>,
    dealer: Dealer<UNITS>,
    units: Many<Unit<N>, UNITS>,
    collector: Collector<UNITS>,
    all_idle: Signal<Local, Bit>,
    is_idle: DFF<Bit>,
}

impl<const N: usize, const UNITS: usize> Logic for Viterbi<N, UNITS> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, dropping, held, is_idle);
        clock!(self, clock, clearing, receiver, dealer, collector);
        self.clearing.d.next = self.reset.val();
        self.dropping.d.next = self.clearing.q.val() | self.trial.val().undo;
        self.held.d.next = self.code.val();

        self.receiver.reset.next = self.clearing.q.val();
        self.receiver.code.next = self.held.q.val();
        self.receiver.trial.next = self.trial.val();
        Sink::<Chunk>::link(&mut self.sink, &mut self.receiver.sink);
        self.receiver.ended.next = self.input_ended.val();
        self.receiver.room.next = self.dealer.room.val();
        self.receiver.pad.next = self.dealer.pad.val();

        self.dealer.reset.next = self.clearing.q.val();
        self.dealer.code.next = self.held.q.val();
        self.dealer.trial.next = self.trial.val();
        self.dealer.stored.next = self.receiver.stored.val();
        self.dealer.extent.next = self.receiver.extent.val();
        self.dealer.free.next = false;
        self.all_idle.next = self.receiver.idle.val() & self.dealer.idle.val();
        for i in 0..UNITS {
            self.units[i].clock.next = self.clock.val();
            self.units[i].reset.next = self.dropping.q.val();
            self.units[i].code.next = self.held.q.val();
            self.units[i].long_overlap.next = self.dealer.long_overlap.val();
            self.units[i].piece.next = self.receiver.piece.val();
            self.units[i].first.next = self.dealer.first.val();
            self.units[i].start.next = false;
            if self.dealer.turn.val() == i.to_bits::<3>() {
                self.units[i].start.next = self.dealer.start.val();
                self.dealer.free.next = self.units[i].free.val();
            }
            self.units[i].address.next = self.collector.address.val();
            self.units[i].emptied.next = self.collector.emptied[i].val();
            self.collector.filled[i].next = self.units[i].filled.val();
            self.collector.data[i].next = self.units[i].data.val();
            self.all_idle.next = self.all_idle.val() & self.units[i].idle.val();
        }

        self.collector.reset.next = self.clearing.q.val();
        self.collector.code.next = self.held.q.val();
        self.collector.trial.next = self.trial.val();
        self.collector.long_overlap.next = self.dealer.long_overlap.val();
        self.collector.extent.next = self.receiver.extent.val();
        self.source.data.next = self.collector.source.data.val();
        self.source.valid.next = self.collector.source.valid.val();
        self.collector.source.ready.next = self.source.ready.val();
        self.output_ended.next = self.collector.ended.val();
        self.is_idle.d.next = self.all_idle.val() & !self.collector.source.valid.val();
        self.idle.next = self.is_idle.q.val();
    }
}
