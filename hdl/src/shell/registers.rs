//! The register port, and the registers that change during a run.
//!
//! ```text
//! address, write, data ──► [ request ] ──► every register ──► [ OR ] ──► read data
//! ```
//!
//! A write takes effect, and a read is answered, two clocks after its address.

use framelock_abi::register::{self as abi, capabilities, control, release, released, status};
use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::fields::{Shift, shift};
use super::register::{Request, Shown, Stored};

/// What the `CAPABILITIES` register holds.
fn capability_word(lanes: usize, has_viterbi: bool) -> u64 {
    use capabilities::{CONVENTIONAL, LANES, MARKER, RAILS, RELEASE, RS239, VITERBI};
    let always = [RAILS, MARKER, RELEASE, CONVENTIONAL, RS239].map(|field| field.mask());
    LANES.put(lanes as u64) | VITERBI.put(has_viterbi.into()) | always.iter().sum::<u64>()
}

#[derive(LogicBlock)]
pub(crate) struct Registers<const N: usize, const UNITS: usize> {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) reset: Signal<In, Bit>,
    pub(crate) address: Signal<In, Bits<12>>,
    pub(crate) write: Signal<In, Bit>,
    pub(crate) write_data: Signal<In, Bits<32>>,
    pub(crate) read_data: Signal<Out, Bits<32>>,
    /// To and from the setup registers.
    pub(crate) request: Signal<Out, Request>,
    pub(crate) setup_answer: Signal<In, Bits<32>>,
    pub(crate) run: Signal<Out, Bit>,
    pub(crate) ending: Signal<Out, Bit>,
    pub(crate) head: Signal<Out, Bits<32>>,
    pub(crate) limit: Signal<Out, Bits<32>>,
    pub(crate) busy: Signal<In, Bit>,
    pub(crate) cycles: Signal<In, Bits<64>>,
    pub(crate) dropped: Signal<In, Bits<32>>,
    pub(crate) lost: Signal<In, Bits<32>>,
    pub(crate) release_asked: Signal<Out, Bit>,
    pub(crate) release_answered: Signal<In, Bit>,
    pub(crate) release_words: Signal<In, Bits<29>>,
    asked: DFF<Request>,
    answer: DFF<Bits<32>>,
    control: Stored,
    input_head: Stored,
    output_limit: Stored,
    release_request: Stored,
    released: Shown,
    capabilities: Shown,
    identity: Shown,
    version: Shown,
    status: Shown,
    cycles_low: Shown,
    cycles_high: Shown,
    dropped_frames: Shown,
    lost_bytes: Shown,
    identity_value: Constant<Bits<32>>,
    version_value: Constant<Bits<32>>,
    capabilities_value: Constant<Bits<32>>,
    ask_at: Shift,
    answer_at: Shift,
    words_at: Shift,
    run_at: Shift,
    end_at: Shift,
    busy_at: Shift,
}

impl<const N: usize, const UNITS: usize> Default for Registers<N, UNITS> {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            reset: Signal::default(),
            address: Signal::default(),
            write: Signal::default(),
            write_data: Signal::default(),
            read_data: Signal::default(),
            request: Signal::default(),
            setup_answer: Signal::default(),
            run: Signal::default(),
            ending: Signal::default(),
            head: Signal::default(),
            limit: Signal::default(),
            busy: Signal::default(),
            cycles: Signal::default(),
            dropped: Signal::default(),
            lost: Signal::default(),
            release_asked: Signal::default(),
            release_answered: Signal::default(),
            release_words: Signal::default(),
            asked: DFF::default(),
            answer: DFF::default(),
            control: Stored::new(abi::CONTROL),
            input_head: Stored::new(abi::INPUT_HEAD),
            output_limit: Stored::new(abi::OUTPUT_LIMIT),
            release_request: Stored::new(abi::RELEASE),
            released: Shown::new(abi::RELEASED),
            capabilities: Shown::new(abi::CAPABILITIES),
            identity: Shown::new(abi::IDENTITY),
            version: Shown::new(abi::VERSION),
            status: Shown::new(abi::STATUS),
            cycles_low: Shown::new(abi::CYCLES_LOW),
            cycles_high: Shown::new(abi::CYCLES_HIGH),
            dropped_frames: Shown::new(abi::DROPPED_FRAMES),
            lost_bytes: Shown::new(abi::LOST_BYTES),
            identity_value: Constant::new(u64::from(framelock_abi::IDENTITY).into()),
            version_value: Constant::new(u64::from(framelock_abi::VERSION).into()),
            capabilities_value: Constant::new(capability_word(N, UNITS > 0).into()),
            ask_at: shift(release::TOGGLE, 1),
            answer_at: shift(released::TOGGLE, 1),
            words_at: shift(released::OUTPUT_WORDS, 29),
            run_at: shift(control::RUN, 1),
            end_at: shift(control::END, 1),
            busy_at: shift(status::BUSY, 1),
        }
    }
}

impl<const N: usize, const UNITS: usize> Logic for Registers<N, UNITS> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, asked, answer);
        clock!(self, clock, control, input_head, output_limit, release_request);
        self.asked.d.next.address = self.address.val();
        self.asked.d.next.data = self.write_data.val();
        self.asked.d.next.write = self.write.val();
        self.asked.d.next.locked = self.busy.val();
        self.asked.d.next.reset = self.reset.val();

        self.request.next = self.asked.q.val();
        self.control.request.next = self.asked.q.val();
        self.input_head.request.next = self.asked.q.val();
        self.output_limit.request.next = self.asked.q.val();
        self.release_request.request.next = self.asked.q.val();
        self.released.request.next = self.asked.q.val();
        self.capabilities.request.next = self.asked.q.val();
        self.identity.request.next = self.asked.q.val();
        self.version.request.next = self.asked.q.val();
        self.status.request.next = self.asked.q.val();
        self.cycles_low.request.next = self.asked.q.val();
        self.cycles_high.request.next = self.asked.q.val();
        self.dropped_frames.request.next = self.asked.q.val();
        self.lost_bytes.request.next = self.asked.q.val();

        self.run.next = self.control.value.val().get_bit(self.run_at.val().index());
        self.ending.next = self.control.value.val().get_bit(self.end_at.val().index());
        self.head.next = self.input_head.value.val();
        self.limit.next = self.output_limit.value.val();
        self.release_asked.next =
            self.release_request.value.val().get_bit(self.ask_at.val().index());

        self.released.value.next = (bit_cast::<32, 1>(self.release_answered.val().into())
            << self.answer_at.val())
            | (bit_cast::<32, 29>(self.release_words.val()) << self.words_at.val());
        self.capabilities.value.next = self.capabilities_value.val();
        self.identity.value.next = self.identity_value.val();
        self.version.value.next = self.version_value.val();
        self.status.value.next = bit_cast::<32, 1>(self.busy.val().into()) << self.busy_at.val();
        self.cycles_low.value.next = self.cycles.val().get_bits::<32>(0);
        self.cycles_high.value.next = self.cycles.val().get_bits::<32>(32);
        self.dropped_frames.value.next = self.dropped.val();
        self.lost_bytes.value.next = self.lost.val();

        self.read_data.next = self.answer.q.val();
        self.answer.d.next = self.setup_answer.val()
            | self.control.answer.val()
            | self.input_head.answer.val()
            | self.output_limit.answer.val()
            | self.release_request.answer.val()
            | self.released.answer.val()
            | self.capabilities.answer.val()
            | self.identity.answer.val()
            | self.version.answer.val()
            | self.status.answer.val()
            | self.cycles_low.answer.val()
            | self.cycles_high.answer.val()
            | self.dropped_frames.answer.val()
            | self.lost_bytes.answer.val();
    }
}
