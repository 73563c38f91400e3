//! The downlink function: the decoder, behind Viterbi if the link has a convolutional code.
//!
//! ```text
//! chunks ──┬──► Viterbi ──┬──► [ slice ] ──► decoder ──► records
//!          └──────────────┘
//! ```

use framelock_abi::record::frame;
use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::fields::{Shift, shift};
use crate::decoder::Decoder;
use crate::decoder::items::Marker;
use crate::decoder::settings::Settings;
use crate::stream::{Chunk, RecordChunk, Sink, Slice, Source};
use crate::trial::Trial;
use crate::viterbi::Viterbi;
use crate::viterbi::code::Convolution;

/// The first word of a downlink record.
#[derive(LogicBlock)]
struct Header {
    bit_offset: Signal<In, Bits<56>>,
    marker: Signal<In, Marker>,
    word: Signal<Out, Bits<64>>,
    tag: Constant<Bits<64>>,
    offset: Shift,
    errors: Shift,
    matched: Shift,
    inverted: Shift,
    followed: Shift,
}

impl Default for Header {
    fn default() -> Self {
        Self {
            bit_offset: Signal::default(),
            marker: Signal::default(),
            word: Signal::default(),
            tag: Constant::new(frame::TAG.put(frame::TAG_VALUE).into()),
            offset: shift(frame::BIT_OFFSET, 56),
            errors: shift(frame::MARKER_ERRORS, 3),
            matched: shift(frame::MATCHED, 1),
            inverted: shift(frame::INVERTED, 1),
            followed: shift(frame::FOLLOWED, 1),
        }
    }
}

impl Logic for Header {
    #[hdl_gen]
    fn update(&mut self) {
        self.word.next = self.tag.val()
            | (bit_cast::<64, 56>(self.bit_offset.val()) << self.offset.val())
            | (bit_cast::<64, 3>(self.marker.val().errors) << self.errors.val())
            | (bit_cast::<64, 1>(self.marker.val().matched.into()) << self.matched.val())
            | (bit_cast::<64, 1>(self.marker.val().inverted.into()) << self.inverted.val())
            | (bit_cast::<64, 1>(self.marker.val().followed.into()) << self.followed.val());
    }
}

#[derive(Default, LogicBlock)]
pub(super) struct Downlink<const N: usize, const UNITS: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) settings: Signal<In, Settings>,
    pub(super) convolution: Signal<In, Convolution>,
    pub(super) trial: Signal<In, Trial>,
    pub(super) sink: Sink<Chunk>,
    pub(super) ended: Signal<In, Bit>,
    pub(super) source: Source<RecordChunk>,
    pub(super) header: Signal<Out, Bits<64>>,
    pub(super) corrections: Signal<Out, Bits<64>>,
    pub(super) idle: Signal<Out, Bit>,
    pub(super) done: Signal<Out, Bit>,
    convolved: DFF<Bit>,
    viterbi: Viterbi<N, UNITS>,
    slice: Slice<Chunk>,
    bits_ended: Signal<Local, Bit>,
    has_ended: DFF<Bit>,
    decoder: Decoder<N>,
    first_word: Header,
}

impl<const N: usize, const UNITS: usize> Logic for Downlink<N, UNITS> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, convolved, has_ended);
        clock!(self, clock, viterbi, slice, decoder);
        self.convolved.d.next = self.convolution.val().enabled;
        self.viterbi.reset.next = self.reset.val() | !self.convolved.q.val();
        self.viterbi.code.next = self.convolution.val();
        self.viterbi.trial.next = self.trial.val();
        self.viterbi.sink.data.next = self.sink.data.val();
        self.viterbi.sink.valid.next = self.sink.valid.val();
        self.viterbi.input_ended.next = self.ended.val();
        self.viterbi.source.ready.next = self.slice.sink.ready.val();

        self.slice.reset.next = self.reset.val();
        self.slice.sink.data.next = self.sink.data.val();
        self.slice.sink.valid.next = self.sink.valid.val();
        self.sink.ready.next = self.slice.sink.ready.val();
        self.bits_ended.next = self.ended.val();
        self.idle.next = self.decoder.idle.val();
        if self.convolved.q.val() {
            self.slice.sink.data.next.bytes = ((self.sink.data.val().bytes >> 8) << 8)
                | bit_cast::<64, 8>(self.viterbi.source.data.val());
            self.slice.sink.data.next.whole = false;
            self.slice.sink.valid.next = self.viterbi.source.valid.val();
            self.sink.ready.next = self.viterbi.sink.ready.val();
            self.bits_ended.next = self.viterbi.output_ended.val();
            self.idle.next = self.decoder.idle.val() & self.viterbi.idle.val();
        }
        self.has_ended.d.next = self.bits_ended.val() & !self.slice.source.valid.val();

        self.decoder.reset.next = self.reset.val();
        self.decoder.settings.next = self.settings.val();
        self.decoder.trial.next = self.trial.val();
        Source::<Chunk>::join(&mut self.slice.source, &mut self.decoder.sink);
        self.decoder.ended.next = self.has_ended.q.val();
        Source::<RecordChunk>::link(&mut self.source, &mut self.decoder.source);
        self.first_word.bit_offset.next = self.decoder.record.bit_offset.val();
        self.first_word.marker.next = self.decoder.record.marker.val();
        self.header.next = self.first_word.word.val();
        self.corrections.next = self.decoder.record.corrections.val();
        self.done.next = self.decoder.done.val();
    }
}
