//! The card's functions, of which the mode chooses one. The others are held in reset.
//!
//! ```text
//!          ┌──► downlink decoder ──┐
//! bytes ───┼──► CLTU decoder ──────┼──► records
//!          └──► BCH encoder ───────┘
//! ```

use framelock_abi::record::frame;
use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::fields::{Mode, Shift, shift};
use crate::decoder::Decoder;
use crate::decoder::items::Marker;
use crate::decoder::settings::Settings;
use crate::stream::{RecordByte, Sink, Source};
use crate::uplink::{BchEncoder, CltuDecoder};

/// The first word of a downlink record.
#[derive(LogicBlock)]
struct Header {
    bit_offset: Signal<In, Bits<64>>,
    marker: Signal<In, Marker>,
    word: Signal<Out, Bits<64>>,
    tag: Constant<Bits<64>>,
    offset_mask: Constant<Bits<64>>,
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
            offset_mask: Constant::new(frame::BIT_OFFSET.mask().into()),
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
            | (self.bit_offset.val() & self.offset_mask.val())
            | (bit_cast::<64, 3>(self.marker.val().errors) << self.errors.val())
            | (bit_cast::<64, 1>(self.marker.val().matched.into()) << self.matched.val())
            | (bit_cast::<64, 1>(self.marker.val().inverted.into()) << self.inverted.val())
            | (bit_cast::<64, 1>(self.marker.val().followed.into()) << self.followed.val());
    }
}

#[derive(Default, LogicBlock)]
pub(crate) struct Datapath {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) reset: Signal<In, Bit>,
    pub(crate) mode: Signal<In, Mode>,
    pub(crate) settings: Signal<In, Settings>,
    pub(crate) sink: Sink<Bits<8>>,
    pub(crate) ended: Signal<In, Bit>,
    pub(crate) source: Source<RecordByte>,
    /// The words before a downlink frame. They are steady while `source` is valid.
    pub(crate) header: Signal<Out, Bits<64>>,
    pub(crate) corrections: Signal<Out, Bits<64>>,
    pub(crate) done: Signal<Out, Bit>,
    decoder: Decoder,
    decoder_reset: DFF<Bit>,
    first_word: Header,
    cltu: CltuDecoder,
    cltu_reset: DFF<Bit>,
    encoder: BchEncoder,
    encoder_reset: DFF<Bit>,
}

impl Logic for Datapath {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, decoder_reset, cltu_reset, encoder_reset);
        clock!(self, clock, decoder, cltu, encoder);
        self.decoder_reset.d.next = self.reset.val() | !self.mode.val().downlink;
        self.decoder.reset.next = self.decoder_reset.q.val();
        self.decoder.settings.next = self.settings.val();
        self.decoder.sink.data.next = self.sink.data.val();
        self.decoder.sink.valid.next = self.sink.valid.val();
        self.decoder.ended.next = self.ended.val();
        self.decoder.source.ready.next = self.source.ready.val();
        self.first_word.bit_offset.next = self.decoder.record.bit_offset.val();
        self.first_word.marker.next = self.decoder.record.marker.val();
        self.header.next = self.first_word.word.val();
        self.corrections.next = self.decoder.record.corrections.val();

        self.cltu_reset.d.next = self.reset.val() | !self.mode.val().cltu;
        self.cltu.reset.next = self.cltu_reset.q.val();
        self.cltu.correct.next = self.mode.val().correct;
        self.cltu.sink.data.next = self.sink.data.val();
        self.cltu.sink.valid.next = self.sink.valid.val();
        self.cltu.ended.next = self.ended.val();
        self.cltu.source.ready.next = self.source.ready.val();

        self.encoder_reset.d.next = self.reset.val() | !self.mode.val().encode;
        self.encoder.reset.next = self.encoder_reset.q.val();
        self.encoder.sink.data.next = self.sink.data.val();
        self.encoder.sink.valid.next = self.sink.valid.val();
        self.encoder.ended.next = self.ended.val();
        self.encoder.source.ready.next = self.source.ready.val();

        self.sink.ready.next = self.decoder.sink.ready.val();
        self.source.data.next = self.decoder.source.data.val();
        self.source.valid.next = self.decoder.source.valid.val();
        self.done.next = self.decoder.done.val();
        if self.mode.val().cltu {
            self.sink.ready.next = self.cltu.sink.ready.val();
            self.source.data.next = self.cltu.source.data.val();
            self.source.valid.next = self.cltu.source.valid.val();
            self.done.next = self.cltu.done.val();
        } else if self.mode.val().encode {
            self.sink.ready.next = self.encoder.sink.ready.val();
            self.source.data.next = self.encoder.source.data.val();
            self.source.valid.next = self.encoder.source.valid.val();
            self.done.next = self.encoder.done.val();
        }
    }
}
