//! The card's functions, of which the mode chooses one. The others are held in reset.
//!
//! ```text
//!          ┌──► downlink ──────────┐
//! bytes ───┼──► CLTU decoder ──────┼──► records
//!          └──► BCH encoder ───────┘
//! ```

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::downlink::Downlink;
use super::fields::Mode;
use crate::decoder::settings::Settings;
use crate::stream::{Chunk, RecordByte, RecordChunk, Sink, Source};
use crate::trial::Trial;
use crate::uplink::{BchEncoder, CltuDecoder};
use crate::viterbi::code::Convolution;

#[derive(Default, LogicBlock)]
pub(crate) struct Datapath<const N: usize, const UNITS: usize> {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) reset: Signal<In, Bit>,
    pub(crate) mode: Signal<In, Mode>,
    pub(crate) settings: Signal<In, Settings>,
    pub(crate) convolution: Signal<In, Convolution>,
    pub(crate) trial: Signal<In, Trial>,
    /// The function takes whole chunks, and not only single bytes.
    pub(crate) wide: Signal<Out, Bit>,
    pub(crate) sink: Sink<Chunk>,
    /// No input is taken.
    pub(crate) closed: Signal<In, Bit>,
    pub(crate) ended: Signal<In, Bit>,
    /// A downlink frame comes `N` bytes at a time, and any other record one.
    pub(crate) source: Source<RecordChunk>,
    /// The words before a downlink frame. They are steady while `source` is valid, but the
    /// corrections come a clock late.
    pub(crate) header: Signal<Out, Bits<64>>,
    pub(crate) corrections: Signal<Out, Bits<64>>,
    /// A downlink has no work in hand, but for what came in the last 32 clocks.
    pub(crate) idle: Signal<Out, Bit>,
    pub(crate) done: Signal<Out, Bit>,
    is_wide: DFF<Bit>,
    offered: Signal<Local, Bit>,
    wanted: Signal<Local, Bit>,
    bytes: Signal<Local, Bits<64>>,
    uplink_byte: Signal<Local, RecordByte>,
    downlink: Downlink<N, UNITS>,
    downlink_reset: DFF<Bit>,
    cltu: CltuDecoder,
    cltu_reset: DFF<Bit>,
    encoder: BchEncoder,
    encoder_reset: DFF<Bit>,
}

impl<const N: usize, const UNITS: usize> Logic for Datapath<N, UNITS> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, is_wide, downlink_reset, cltu_reset, encoder_reset);
        clock!(self, clock, downlink, cltu, encoder);
        self.is_wide.d.next = self.mode.val().downlink
            & !(self.convolution.val().enabled & self.convolution.val().hard);
        self.wide.next = self.is_wide.q.val();
        self.offered.next = self.sink.valid.val() & !self.closed.val();
        self.bytes.next = self.sink.data.val().bytes;

        self.downlink_reset.d.next = self.reset.val() | !self.mode.val().downlink;
        self.downlink.reset.next = self.downlink_reset.q.val();
        self.downlink.settings.next = self.settings.val();
        self.downlink.convolution.next = self.convolution.val();
        self.downlink.trial.next = self.trial.val();
        self.downlink.sink.data.next = self.sink.data.val();
        self.downlink.sink.valid.next = self.offered.val();
        self.downlink.ended.next = self.ended.val();
        self.downlink.source.ready.next = self.source.ready.val();
        self.header.next = self.downlink.header.val();
        self.corrections.next = self.downlink.corrections.val();
        self.idle.next = self.downlink.idle.val() | !self.mode.val().downlink;

        self.cltu_reset.d.next = self.reset.val() | !self.mode.val().cltu;
        self.cltu.reset.next = self.cltu_reset.q.val();
        self.cltu.correct.next = self.mode.val().correct;
        self.cltu.sink.data.next = self.bytes.val().get_bits::<8>(0);
        self.cltu.sink.valid.next = self.offered.val();
        self.cltu.ended.next = self.ended.val();
        self.cltu.source.ready.next = self.source.ready.val();

        self.encoder_reset.d.next = self.reset.val() | !self.mode.val().encode;
        self.encoder.reset.next = self.encoder_reset.q.val();
        self.encoder.sink.data.next = self.bytes.val().get_bits::<8>(0);
        self.encoder.sink.valid.next = self.offered.val();
        self.encoder.ended.next = self.ended.val();
        self.encoder.source.ready.next = self.source.ready.val();

        self.wanted.next = self.downlink.sink.ready.val();
        self.uplink_byte.next = self.cltu.source.data.val();
        self.source.valid.next = self.downlink.source.valid.val();
        self.done.next = self.downlink.done.val();
        if self.mode.val().cltu {
            self.wanted.next = self.cltu.sink.ready.val();
            self.source.valid.next = self.cltu.source.valid.val();
            self.done.next = self.cltu.done.val();
        } else if self.mode.val().encode {
            self.wanted.next = self.encoder.sink.ready.val();
            self.uplink_byte.next = self.encoder.source.data.val();
            self.source.valid.next = self.encoder.source.valid.val();
            self.done.next = self.encoder.done.val();
        }
        self.sink.ready.next = self.wanted.val() & !self.closed.val();
        self.source.data.next = self.downlink.source.data.val();
        if !self.mode.val().downlink {
            self.source.data.next.bytes = bit_cast::<64, 8>(self.uplink_byte.val().value);
            self.source.data.next.last = self.uplink_byte.val().last;
        }
    }
}
