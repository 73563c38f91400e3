//! The synchronizer: from bits to the blocks at which frames may stand.
//!
//! ```text
//! bytes ─► intake ─► line code ─┬─► matcher ─► lookahead ─► queue ─► tracker ─┬─► proposals
//!                               └──────────────────────────────► extractor ◄──┘
//!                                                                    └──────────► blocks
//! ```
//!
//! Nothing stalls between the intake and the queue: the intake closes while the queue has room for
//! the 18 chunks that may still come.

mod bit_delay;
mod extractor;
mod intake;
mod line_code;
mod lookahead;
mod matcher;
mod recorder;
mod tracker;
mod visit;

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use self::extractor::Extractor;
use self::intake::Intake;
use self::line_code::LineCode;
use self::lookahead::{Lookahead, Places};
use self::matcher::Matcher;
pub(super) use self::tracker::Proposal;
use self::tracker::Tracker;
use super::items::BlockChunk;
use super::settings::{Settings, Sizes};
use crate::stream::{Chunk, Queue, Sink, Slice, Source};
use crate::trial::Trial;

#[derive(Default, LogicBlock)]
pub(super) struct Synchronizer<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) settings: Signal<In, Settings>,
    pub(super) sizes: Signal<In, Sizes>,
    pub(super) trial: Signal<In, Trial>,
    pub(super) sink: Sink<Chunk>,
    pub(super) ended: Signal<In, Bit>,
    pub(super) proposal_room: Signal<In, Bit>,
    /// High for one clock with each proposal. Its block follows.
    pub(super) proposed: Signal<Out, Bit>,
    pub(super) proposal: Signal<Out, Proposal>,
    pub(super) block_room: Signal<In, Bit>,
    pub(super) block: Signal<Out, BlockChunk>,
    /// The tracker waits for input.
    pub(super) idle: Signal<Out, Bit>,
    /// There will be no more proposals.
    pub(super) finished: Signal<Out, Bit>,
    intake: Intake,
    line_code: LineCode<N>,
    matcher: Matcher<N>,
    lookahead: Lookahead<N>,
    places: Queue<Places, 6>,
    front: Slice<Places>,
    tracker: Tracker<N>,
    extractor: Extractor<N>,
    /// The extractor was free, and a proposal had room, on the last clock.
    open: DFF<Bit>,
}

impl<const N: usize> Logic for Synchronizer<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, open);
        clock!(self, clock, intake, line_code, matcher, lookahead, places, tracker, extractor);
        clock!(self, clock, front);
        self.intake.reset.next = self.reset.val();
        self.intake.gap.next = self.settings.val().gap;
        Sink::<Chunk>::link(&mut self.sink, &mut self.intake.sink);
        self.intake.ended.next = self.ended.val();
        self.intake.room.next = self.places.room.val() & !self.extractor.crowded.val();

        self.line_code.reset.next = self.reset.val();
        self.line_code.settings.next = self.settings.val();
        self.line_code.trial.next = self.trial.val();
        self.line_code.coded.next = self.intake.taken.val();

        self.matcher.reset.next = self.reset.val();
        self.matcher.trial.next = self.trial.val();
        self.matcher.marker.next = self.settings.val().marker;
        self.matcher.line.next = self.line_code.plain.val();

        self.lookahead.reset.next = self.reset.val();
        self.lookahead.last_phase.next = self.sizes.val().last_phase;
        self.lookahead.trial.next = self.trial.val();
        self.lookahead.searched.next = self.matcher.searched.val();

        self.places.reset.next = self.reset.val();
        self.places.push.next = self.lookahead.valid.val();
        self.places.data.next = self.lookahead.places.val();
        self.front.reset.next = self.reset.val();
        Source::<Places>::join(&mut self.places.source, &mut self.front.sink);

        self.tracker.reset.next = self.reset.val();
        self.tracker.settings.next = self.settings.val();
        self.tracker.last_phase.next = self.sizes.val().last_phase;
        self.tracker.trial.next = self.trial.val();
        Source::<Places>::join(&mut self.front.source, &mut self.tracker.sink);
        self.idle.next = self.tracker.idle.val();
        self.finished.next = self.tracker.finished.val();

        self.tracker.source.ready.next = self.open.q.val();
        self.proposed.next = self.tracker.source.valid.val() & self.open.q.val();
        self.proposal.next = self.tracker.source.data.val();
        self.open.d.next =
            self.extractor.sink.ready.val() & self.proposal_room.val() & !self.proposed.val();

        self.extractor.reset.next = self.reset.val();
        self.extractor.randomized.next = self.settings.val().randomized;
        self.extractor.block_span.next = self.sizes.val().block_span;
        self.extractor.trial.next = self.trial.val();
        self.extractor.line.next = self.line_code.plain.val();
        self.extractor.sink.valid.next = self.proposed.val();
        self.extractor.sink.data.next = self.tracker.source.data.val();
        self.extractor.room.next = self.block_room.val();
        self.block.next = self.extractor.block.val();
    }
}
