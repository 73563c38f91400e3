//! Keeps the recent input, and reads a proposal's block back out of it.
//!
//! ```text
//! bytes ──► [ 8 KiB history ] ──► [ shift ] ──► [ invert, derandomize ] ──► blocks
//!                  ▲ proposals
//! ```
//!
//! A block of `n` bytes takes `n / N + 2` clocks. Latency: 5 clocks, during which it cannot stall.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::bit_delay::BitDelay;
use super::intake::LineChunk;
use super::recorder::Recorder;
use super::tracker::Proposal;
use crate::decoder::items::{BlockChunk, Marker};
use crate::generic::{Many, Number};
use crate::linear::{Linear, Map};
use crate::store::Store;
use crate::stream::{Delay, Sink};
use crate::trial::Trial;

/// Takes a byte of the randomizer `BYTES` on: x⁸ + x⁷ + x⁵ + x³ + 1 (CCSDS 131.0-B, section 10).
struct Ahead<const BYTES: usize>;

impl<const BYTES: usize> Map for Ahead<BYTES> {
    fn apply(byte: u8) -> u8 {
        let step = |state: u8, _| state << 1 | u8::from((state & 0x95).count_ones() % 2 == 1);
        (0..8 * BYTES).fold(byte, step)
    }
}

/// The randomizer's sequence, `N` bytes at a time.
#[derive(LogicBlock)]
struct Randomizer<const N: usize> {
    clock: Signal<In, Clock>,
    /// Without this, the sequence is all zeros.
    enabled: Signal<In, Bit>,
    advance: Signal<In, Bit>,
    /// With `advance`, goes back to the start.
    restart: Signal<In, Bit>,
    bytes: Signal<Out, Bits<64>>,
    start: Constant<Bits<64>>,
    held: DFF<Bits<64>>,
    maps: Many<Linear<Ahead<N>>, N>,
    octet: Signal<Local, Bits<8>>,
    following: Signal<Local, Bits<64>>,
}

impl<const N: usize> Default for Randomizer<N> {
    fn default() -> Self {
        let sequence = std::iter::successors(Some(0xFF), |&byte| Some(Ahead::<1>::apply(byte)));
        let start = sequence.zip(0..N).map(|(byte, lane)| u64::from(byte) << (8 * lane));
        Self {
            clock: Signal::default(),
            enabled: Signal::default(),
            advance: Signal::default(),
            restart: Signal::default(),
            bytes: Signal::default(),
            start: Constant::new(start.sum::<u64>().into()),
            held: DFF::default(),
            maps: Many::default(),
            octet: Signal::default(),
            following: Signal::default(),
        }
    }
}

impl<const N: usize> Logic for Randomizer<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, held);
        self.bytes.next = self.held.q.val();
        self.following.next = 0.into();
        for i in 0..N {
            self.maps[i].argument.next = self.held.q.val().get_bits::<8>(8 * i);
            self.octet.next = self.maps[i].image.val();
            self.following.next = self.following.val()
                | (bit_cast::<64, 8>(self.octet.val()) << (8 * i).to_bits::<6>());
        }
        if self.advance.val() {
            self.held.d.next = self.following.val();
            if self.restart.val() {
                self.held.d.next = 0.into();
                if self.enabled.val() {
                    self.held.d.next = self.start.val();
                }
            }
        }
    }
}

/// A read of the history that is under way.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
struct Fetch {
    valid: Bit,
    /// A block straddles one byte more than its length. The first read ends with that byte, and
    /// gives no output.
    first: Bit,
    last: Bit,
    /// Bits from the start of the block to the end of that byte: 1 to 8.
    delay: Bits<4>,
    inverted: Bit,
}

#[derive(Default, LogicBlock)]
pub(super) struct Extractor<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) trial: Signal<In, Trial>,
    pub(super) randomized: Signal<In, Bit>,
    pub(super) block_span: Signal<In, Bits<11>>,
    pub(super) line: Signal<In, LineChunk>,
    /// More input could overwrite the block that is being read.
    pub(super) crowded: Signal<Out, Bit>,
    pub(super) sink: Sink<Proposal>,
    pub(super) room: Signal<In, Bit>,
    pub(super) block: Signal<Out, BlockChunk>,
    lanes: Number<11, N>,
    recorder: Recorder<N>,
    history: Store<N, N>,
    /// Where the input stood when this block was proposed, a period after it, and how far it is on.
    proposed_at: DFF<Bits<13>>,
    lead: DFF<Bits<13>>,
    read_address: DFF<Bits<13>>,
    remaining: DFF<Bits<11>>,
    job: DFF<Fetch>,
    fetch: Delay<Fetch, 4>,
    shifter: BitDelay<N>,
    randomizer: Randomizer<N>,
    result: DFF<BlockChunk>,
    bit_offset: Signal<Local, Bits<56>>,
    marker: Signal<Local, Marker>,
    mask: Signal<Local, Bits<64>>,
}

impl<const N: usize> Logic for Extractor<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, proposed_at, lead, read_address, remaining, job, result);
        clock!(self, clock, recorder, history, fetch, shifter, randomizer);
        self.recorder.reset.next = self.reset.val();
        self.recorder.trial.next = self.trial.val();
        self.recorder.line.next = self.line.val();
        self.history.piece.next = self.recorder.piece.val();
        self.lead.d.next = self.recorder.piece.val().address - self.proposed_at.q.val();
        self.crowded.next = self.lead.q.val().get_bit(11);

        self.bit_offset.next = self.sink.data.val().bit_offset;
        self.marker.next = self.sink.data.val().marker;
        self.sink.ready.next = !self.job.q.val().valid;
        self.history.address.next = self.read_address.q.val();
        self.fetch.d.next = self.job.q.val();
        self.fetch.d.next.valid = self.job.q.val().valid & self.room.val();
        if !self.job.q.val().valid {
            self.proposed_at.d.next = self.recorder.piece.val().address;
            self.lead.d.next = 0.into();
            self.read_address.d.next = self.bit_offset.val().get_bits::<13>(3)
                + (bits::<13>(5) - bit_cast::<13, 11>(self.lanes.val()));
            self.remaining.d.next = self.block_span.val();
            self.job.d.next.valid = self.sink.valid.val();
            self.job.d.next.first = true;
            self.job.d.next.last = false;
            self.job.d.next.delay =
                bits::<4>(8) - bit_cast::<4, 3>(self.bit_offset.val().get_bits::<3>(0));
            self.job.d.next.inverted = self.marker.val().inverted;
        } else if self.room.val() {
            self.read_address.d.next =
                self.read_address.q.val() + bit_cast::<13, 11>(self.lanes.val());
            self.remaining.d.next = self.remaining.q.val() - self.lanes.val();
            self.job.d.next.valid = !self.job.q.val().last;
            self.job.d.next.first = false;
            self.job.d.next.last = self.remaining.q.val() == self.lanes.val();
        }

        self.shifter.trial.next.on = false;
        self.shifter.trial.next.undo = false;
        self.shifter.places.next = self.fetch.q.val().delay;
        self.shifter.valid.next = self.fetch.q.val().valid;
        self.shifter.whole.next = true;
        self.shifter.bytes.next = self.history.bytes.val();
        self.randomizer.enabled.next = self.randomized.val();
        self.randomizer.advance.next = self.fetch.q.val().valid;
        self.randomizer.restart.next = self.fetch.q.val().first;
        self.mask.next = self.randomizer.bytes.val();
        if self.fetch.q.val().inverted {
            self.mask.next = !self.randomizer.bytes.val();
        }
        self.result.d.next.valid = self.fetch.q.val().valid & !self.fetch.q.val().first;
        self.result.d.next.bytes = self.shifter.delayed.val() ^ self.mask.val();
        self.result.d.next.last = self.fetch.q.val().valid & self.fetch.q.val().last;
        self.block.next = self.result.q.val();

        if self.reset.val() {
            self.job.d.next.valid = false;
        }
    }
}
