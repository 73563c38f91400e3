//! Pairs the match in each byte with the match one period later.
//!
//! ```text
//! matches ──┬──────────────────────► later
//!           └──► [ one period ] ───► here
//! ```
//!
//! Never stalls. Latency: one period of input, and 6 clocks.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::intake::LineChunk;
use super::recorder::Recorder;
use crate::store::Store;
use crate::stream::Delay;
use crate::trial::Trial;

/// One byte of the input, or `N`, as the tracker sees them. In the first period and 4 bytes they
/// lie before the input, and `here` is undefined.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct Places {
    pub(super) here: Bits<64>,
    pub(super) later: Bits<64>,
    pub(super) whole: Bit,
    /// Whole, and with no strong match.
    pub(super) plain: Bit,
    /// The last place. A CADU fits only at its bit 0.
    pub(super) last: Bit,
}

#[derive(Default, LogicBlock)]
pub(super) struct Lookahead<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) trial: Signal<In, Trial>,
    pub(super) last_phase: Signal<In, Bits<12>>,
    pub(super) searched: Signal<In, LineChunk>,
    pub(super) valid: Signal<Out, Bit>,
    pub(super) places: Signal<Out, Places>,
    recorder: Recorder<N>,
    period_ago: DFF<Bits<13>>,
    memory: Store<N, N>,
    newest: Delay<LineChunk, 5>,
    either: Signal<Local, Bits<64>>,
    paired: DFF<Places>,
    paired_valid: DFF<Bit>,
}

impl<const N: usize> Logic for Lookahead<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, period_ago, paired, paired_valid);
        clock!(self, clock, recorder, memory, newest);
        self.recorder.reset.next = self.reset.val();
        self.recorder.trial.next = self.trial.val();
        self.recorder.line.next = self.searched.val();
        self.memory.piece.next = self.recorder.piece.val();
        self.period_ago.d.next =
            self.recorder.piece.val().address + !bit_cast::<13, 12>(self.last_phase.val());
        self.memory.address.next = self.period_ago.q.val();
        self.newest.d.next = self.searched.val();

        self.either.next = self.memory.bytes.val() | self.newest.q.val().bytes;
        self.paired_valid.d.next = self.newest.q.val().valid;
        self.paired.d.next.here = self.memory.bytes.val();
        self.paired.d.next.later = self.newest.q.val().bytes;
        self.paired.d.next.whole = self.newest.q.val().whole;
        self.paired.d.next.plain = self.newest.q.val().whole;
        for i in 0..N {
            if self.either.val().get_bit(8 * i + 7) {
                self.paired.d.next.plain = false;
            }
        }
        self.paired.d.next.last = self.newest.q.val().last;
        self.valid.next = self.paired_valid.q.val();
        self.places.next = self.paired.q.val();
    }
}
