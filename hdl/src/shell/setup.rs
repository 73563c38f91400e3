//! The registers that set a run up. They cannot change while the card is busy.

use framelock_abi::register::mode::{Function, Source};
use framelock_abi::register::{self as abi, interval, mode};
use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::coding::{CodingRegisters, ConvolutionRegister};
use super::fields::{Mode, Ring, Shift, shift};
use super::register::{Request, Stored};
use crate::decoder::settings::Settings;
use crate::generic::Number;
use crate::viterbi::code::Convolution;

/// The two halves of an address.
#[derive(LogicBlock)]
struct Address {
    clock: Signal<In, Clock>,
    request: Signal<In, Request>,
    answer: Signal<Out, Bits<32>>,
    page: Signal<Out, Bits<52>>,
    low: Stored,
    high: Stored,
}

impl Address {
    fn new(low: abi::Register, high: abi::Register) -> Self {
        Self {
            clock: Signal::default(),
            request: Signal::default(),
            answer: Signal::default(),
            page: Signal::default(),
            low: Stored::new(low),
            high: Stored::new(high),
        }
    }
}

impl Logic for Address {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, low, high);
        self.low.request.next = self.request.val();
        self.high.request.next = self.request.val();
        self.answer.next = self.low.answer.val() | self.high.answer.val();
        self.page.next = (bit_cast::<52, 32>(self.high.value.val()) << 20)
            | bit_cast::<52, 20>(self.low.value.val().get_bits::<20>(12));
    }
}

/// The `MODE` register.
#[derive(LogicBlock)]
struct ModeRegister {
    clock: Signal<In, Clock>,
    request: Signal<In, Request>,
    answer: Signal<Out, Bits<32>>,
    mode: Signal<Out, Mode>,
    word: Stored,
    decoded: DFF<Mode>,
    job: Signal<Local, Bits<2>>,
    source: Signal<Local, Bits<2>>,
    function_at: Shift,
    correct_at: Shift,
    source_at: Shift,
    downlink: Constant<Bits<2>>,
    cltu_decode: Constant<Bits<2>>,
    bch_encode: Constant<Bits<2>>,
    ring: Constant<Bits<2>>,
    serial: Constant<Bits<2>>,
    q_first: Constant<Bits<2>>,
}

impl Default for ModeRegister {
    fn default() -> Self {
        let value = |value: u64| Constant::new(value.into());
        Self {
            clock: Signal::default(),
            request: Signal::default(),
            answer: Signal::default(),
            mode: Signal::default(),
            word: Stored::new(abi::MODE),
            decoded: DFF::default(),
            job: Signal::default(),
            source: Signal::default(),
            function_at: shift(mode::FUNCTION, 2),
            correct_at: shift(mode::CORRECT, 1),
            source_at: shift(mode::SOURCE, 2),
            downlink: value(Function::Downlink as u64),
            cltu_decode: value(Function::CltuDecode as u64),
            bch_encode: value(Function::BchEncode as u64),
            ring: value(Source::Ring as u64),
            serial: value(Source::Serial as u64),
            q_first: value(Source::Qi as u64),
        }
    }
}

impl Logic for ModeRegister {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, decoded);
        clock!(self, clock, word);
        self.word.request.next = self.request.val();
        self.answer.next = self.word.answer.val();
        self.mode.next = self.decoded.q.val();

        self.job.next = self.word.value.val().get_bits::<2>(self.function_at.val().index());
        self.source.next = self.word.value.val().get_bits::<2>(self.source_at.val().index());
        self.decoded.d.next.downlink = self.job.val() == self.downlink.val();
        self.decoded.d.next.cltu = self.job.val() == self.cltu_decode.val();
        self.decoded.d.next.encode = self.job.val() == self.bch_encode.val();
        self.decoded.d.next.correct = self.word.value.val().get_bit(self.correct_at.val().index());
        self.decoded.d.next.line = self.source.val() != self.ring.val();
        self.decoded.d.next.paired =
            (self.source.val() != self.ring.val()) & (self.source.val() != self.serial.val());
        self.decoded.d.next.swapped = self.source.val() == self.q_first.val();
    }
}

/// Every setup register.
#[derive(LogicBlock)]
pub(crate) struct Setup<const UNITS: usize> {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) request: Signal<In, Request>,
    pub(crate) answer: Signal<Out, Bits<32>>,
    pub(crate) mode: Signal<Out, Mode>,
    pub(crate) settings: Signal<Out, Settings>,
    pub(crate) convolution: Signal<Out, Convolution>,
    pub(crate) interval: Signal<Out, Bits<20>>,
    pub(crate) report_page: Signal<Out, Bits<52>>,
    pub(crate) input_ring: Signal<Out, Ring>,
    pub(crate) output_ring: Signal<Out, Ring>,
    mode_word: ModeRegister,
    coding: CodingRegisters,
    convolution_word: ConvolutionRegister,
    viterbi_units: Number<3, UNITS>,
    report_interval: Stored,
    cycles_at: Shift,
    report: Address,
    input_base: Address,
    input_mask: Stored,
    output_base: Address,
    output_mask: Stored,
}

impl<const UNITS: usize> Default for Setup<UNITS> {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            request: Signal::default(),
            answer: Signal::default(),
            mode: Signal::default(),
            settings: Signal::default(),
            convolution: Signal::default(),
            interval: Signal::default(),
            report_page: Signal::default(),
            input_ring: Signal::default(),
            output_ring: Signal::default(),
            mode_word: ModeRegister::default(),
            coding: CodingRegisters::default(),
            convolution_word: ConvolutionRegister::default(),
            viterbi_units: Number::default(),
            report_interval: Stored::new(abi::REPORT_INTERVAL),
            cycles_at: shift(interval::CYCLES, 20),
            report: Address::new(abi::REPORT_LOW, abi::REPORT_HIGH),
            input_base: Address::new(abi::INPUT_LOW, abi::INPUT_HIGH),
            input_mask: Stored::new(abi::INPUT_MASK),
            output_base: Address::new(abi::OUTPUT_LOW, abi::OUTPUT_HIGH),
            output_mask: Stored::new(abi::OUTPUT_MASK),
        }
    }
}

impl<const UNITS: usize> Logic for Setup<UNITS> {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, mode_word, coding, convolution_word, report_interval, report);
        clock!(self, clock, input_base, input_mask, output_base, output_mask);
        self.mode_word.request.next = self.request.val();
        self.coding.request.next = self.request.val();
        self.convolution_word.request.next = self.request.val();
        self.report_interval.request.next = self.request.val();
        self.report.request.next = self.request.val();
        self.input_base.request.next = self.request.val();
        self.input_mask.request.next = self.request.val();
        self.output_base.request.next = self.request.val();
        self.output_mask.request.next = self.request.val();
        self.answer.next = self.mode_word.answer.val()
            | self.coding.answer.val()
            | self.convolution_word.answer.val()
            | self.report_interval.answer.val()
            | self.report.answer.val()
            | self.input_base.answer.val()
            | self.input_mask.answer.val()
            | self.output_base.answer.val()
            | self.output_mask.answer.val();

        self.mode.next = self.mode_word.mode.val();
        self.settings.next = self.coding.settings.val();
        self.convolution_word.enabled.next =
            self.coding.convolved.val() & self.viterbi_units.val().any();
        self.convolution.next = self.convolution_word.code.val();
        self.interval.next =
            self.report_interval.value.val().get_bits::<20>(self.cycles_at.val().index());
        self.report_page.next = self.report.page.val();
        self.input_ring.next.base = self.input_base.page.val();
        self.input_ring.next.mask = self.input_mask.value.val().get_bits::<18>(12);
        self.output_ring.next.base = self.output_base.page.val();
        self.output_ring.next.mask = self.output_mask.value.val().get_bits::<18>(12);
    }
}
