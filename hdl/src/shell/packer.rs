//! Records as words of the output ring.
//!
//! ```text
//! header, corrections ──┬──► words
//! bytes ──► [ shifter ] ┘
//! ```
//!
//! A chunk a clock, padding included, and two clocks between records. The line cannot wait, so there
//! a record that finds no room when it starts is dropped whole.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::fields::Mode;
use crate::generic::Number;
use crate::stream::{RecordChunk, Sink};

#[derive(Clone, Copy, Debug, PartialEq, LogicState)]
enum Part {
    Header,
    Corrections,
    Body,
    Padding,
}

#[derive(Default, LogicBlock)]
pub(crate) struct Packer<const N: usize> {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) reset: Signal<In, Bit>,
    pub(crate) mode: Signal<In, Mode>,
    pub(crate) sink: Sink<RecordChunk>,
    /// The words before a downlink frame. They are steady while `sink` is valid.
    pub(crate) header: Signal<In, Bits<64>>,
    pub(crate) corrections: Signal<In, Bits<64>>,
    /// The writer can take only a few more words.
    pub(crate) full: Signal<In, Bit>,
    /// The writer can take the longest record without waiting for anything.
    pub(crate) room: Signal<In, Bit>,
    pub(crate) push: Signal<Out, Bit>,
    pub(crate) word: Signal<Out, Bits<64>>,
    pub(crate) dropped: Signal<Out, Bits<32>>,
    lanes: Number<7, N>,
    /// The lane of the last byte of the chunk that goes in next.
    reach: Signal<Local, Bits<3>>,
    bytes: Signal<Local, Bits<64>>,
    shifted: Signal<Local, Bits<64>>,
    part: DFF<Part>,
    ready: DFF<Bit>,
    dropping: DFF<Bit>,
    shifter: DFF<Bits<64>>,
    lane: DFF<Bits<3>>,
    pushed: DFF<Bit>,
    /// The top bit of each codeword's corrections, which is set only if it failed.
    failures: Signal<Local, Bits<64>>,
    count_drop: DFF<Bit>,
    drops: DFF<Bits<32>>,
}

impl<const N: usize> Logic for Packer<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, part, ready, dropping, shifter, lane, pushed, count_drop, drops);
        self.sink.ready.next = self.ready.q.val();
        self.push.next = self.pushed.q.val() & !self.dropping.q.val();
        self.word.next = self.shifter.q.val();
        self.dropped.next = self.drops.q.val();
        self.failures.next = self.corrections.val() & 0x8080_8080_8080_8080_u64;

        self.bytes.next = self.sink.data.val().bytes;
        if self.part.q.val() == Part::Padding {
            self.bytes.next = 0.into();
        }
        self.reach.next = self.lane.q.val();
        self.shifted.next = (self.shifter.q.val() >> 8) | (self.bytes.val() << 56);
        if self.mode.val().downlink {
            self.reach.next = self.lane.q.val() | (self.lanes.val().get_bits::<3>(0) - 1);
            self.shifted.next = (self.shifter.q.val() >> (self.lanes.val() << 3))
                | (self.bytes.val() << (bits::<7>(64) - (self.lanes.val() << 3)));
        }

        self.ready.d.next = false;
        self.pushed.d.next = false;
        self.count_drop.d.next = false;
        match self.part.q.val() {
            Part::Header => {
                self.shifter.d.next = self.header.val();
                self.dropping.d.next = self.mode.val().line & !self.room.val();
                if self.sink.valid.val() & !self.full.val() {
                    self.pushed.d.next = self.mode.val().downlink;
                    self.part.d.next = Part::Corrections;
                }
            }
            Part::Corrections => {
                self.shifter.d.next = self.corrections.val();
                self.pushed.d.next = self.mode.val().downlink;
                self.count_drop.d.next =
                    self.dropping.q.val() & !(self.mode.val().downlink & self.failures.val().any());
                self.ready.d.next = true;
                self.part.d.next = Part::Body;
            }
            Part::Body => {
                self.ready.d.next = !self.full.val();
                if self.sink.valid.val() & self.ready.q.val() {
                    self.shifter.d.next = self.shifted.val();
                    self.lane.d.next = self.reach.val() + 1;
                    self.pushed.d.next = self.reach.val().all();
                    if self.sink.data.val().last {
                        self.ready.d.next = false;
                        self.part.d.next = Part::Padding;
                        if self.reach.val().all() {
                            self.part.d.next = Part::Header;
                        }
                    }
                }
            }
            Part::Padding => {
                self.shifter.d.next = self.shifted.val();
                self.lane.d.next = self.reach.val() + 1;
                if self.reach.val().all() {
                    self.pushed.d.next = true;
                    self.part.d.next = Part::Header;
                }
            }
        }
        if self.count_drop.q.val() {
            self.drops.d.next = self.drops.q.val() + 1;
        }

        if self.reset.val() {
            self.part.d.next = Part::Header;
            self.ready.d.next = false;
            self.lane.d.next = 0.into();
            self.pushed.d.next = false;
            self.drops.d.next = 0.into();
        }
    }
}
