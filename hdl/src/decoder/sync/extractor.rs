//! Keeps the recent input, and reads a proposal's block back out of it.
//!
//! ```text
//! bytes ──► [ 8 KiB history ] ──► [ shift ] ──► [ invert, derandomize ] ──► blocks
//!                  ▲ proposals
//! ```
//!
//! A block of `n` bytes takes `n + 2` clocks. Latency: 3 clocks, during which it cannot stall.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::intake::LineByte;
use super::tracker::Proposal;
use crate::decoder::items::{BlockByte, Marker};
use crate::linear::{Linear, Map};
use crate::stream::{Delay, Sink};

/// Takes a byte of the randomizer to the next: x⁸ + x⁷ + x⁵ + x³ + 1 (CCSDS 131.0-B, section 10).
struct Randomizer;

impl Map for Randomizer {
    fn apply(byte: u8) -> u8 {
        (0..8).fold(byte, |state, _| state << 1 | u8::from((state & 0x95).count_ones() % 2 == 1))
    }
}

/// A read of the history that is under way.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
struct Fetch {
    valid: Bit,
    /// A block straddles one byte more than its length. The first gives no output.
    first: Bit,
    last: Bit,
    bit: Bits<3>,
    inverted: Bit,
}

#[derive(Default, LogicBlock)]
pub(super) struct Extractor {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) randomized: Signal<In, Bit>,
    pub(super) block_len: Signal<In, Bits<11>>,
    pub(super) line: Signal<In, LineByte>,
    /// More input could overwrite the block that is being read.
    pub(super) crowded: Signal<Out, Bit>,
    pub(super) sink: Sink<Proposal>,
    pub(super) room: Signal<In, Bit>,
    pub(super) block: Signal<Out, BlockByte>,
    history: RAM<Bits<8>, 13>,
    /// Starts at -4, so that a block has the address of its marker's byte.
    write_address: DFF<Bits<13>>,
    /// Bytes written since this block was proposed, when it was a period old.
    lead: DFF<Bits<12>>,
    read_address: DFF<Bits<13>>,
    remaining: DFF<Bits<11>>,
    job: DFF<Fetch>,
    fetch: Delay<Fetch, 2>,
    fetched: DFF<Bits<8>>,
    previous: DFF<Bits<8>>,
    noise: DFF<Bits<8>>,
    randomizer: Linear<Randomizer>,
    result: DFF<BlockByte>,
    bit_offset: Signal<Local, Bits<64>>,
    marker: Signal<Local, Marker>,
    shifted: Signal<Local, Bits<16>>,
    mask: Signal<Local, Bits<8>>,
}

impl Logic for Extractor {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, write_address, lead, read_address, remaining, job);
        dff_setup!(self, clock, fetched, previous, noise, result);
        clock!(self, clock, fetch);
        self.history.write_clock.next = self.clock.val();
        self.history.write_address.next = self.write_address.q.val();
        self.history.write_data.next = self.line.val().value;
        self.history.write_enable.next = self.line.val().valid;
        if self.line.val().valid {
            self.write_address.d.next = self.write_address.q.val() + 1;
            self.lead.d.next = self.lead.q.val() + 1;
        }
        self.crowded.next = self.lead.q.val().get_bit(11);

        self.bit_offset.next = self.sink.data.val().bit_offset;
        self.marker.next = self.sink.data.val().marker;
        self.sink.ready.next = !self.job.q.val().valid;
        self.history.read_clock.next = self.clock.val();
        self.history.read_address.next = self.read_address.q.val();
        self.fetch.d.next = self.job.q.val();
        self.fetch.d.next.valid = self.job.q.val().valid & self.room.val();
        if !self.job.q.val().valid {
            self.lead.d.next = 0.into();
            self.read_address.d.next = self.bit_offset.val().get_bits::<13>(3);
            self.remaining.d.next = self.block_len.val();
            self.job.d.next.valid = self.sink.valid.val();
            self.job.d.next.first = true;
            self.job.d.next.last = false;
            self.job.d.next.bit = self.bit_offset.val().get_bits::<3>(0);
            self.job.d.next.inverted = self.marker.val().inverted;
        } else if self.room.val() {
            self.read_address.d.next = self.read_address.q.val() + 1;
            self.remaining.d.next = self.remaining.q.val() - 1;
            self.job.d.next.valid = !self.job.q.val().last;
            self.job.d.next.first = false;
            self.job.d.next.last = self.remaining.q.val() == 1;
        }

        self.fetched.d.next = self.history.read_data.val();
        self.randomizer.argument.next = self.noise.q.val();
        if self.fetch.q.val().valid {
            self.previous.d.next = self.fetched.q.val();
            self.noise.d.next = self.randomizer.image.val();
            if self.fetch.q.val().first {
                self.noise.d.next = 0.into();
                if self.randomized.val() {
                    self.noise.d.next = 0xFF.into();
                }
            }
        }
        self.shifted.next = ((bit_cast::<16, 8>(self.previous.q.val()) << 8)
            | bit_cast::<16, 8>(self.fetched.q.val()))
            << self.fetch.q.val().bit;
        self.mask.next = self.noise.q.val();
        if self.fetch.q.val().inverted {
            self.mask.next = !self.noise.q.val();
        }
        self.result.d.next.valid = self.fetch.q.val().valid & !self.fetch.q.val().first;
        self.result.d.next.value = self.shifted.val().get_bits::<8>(8) ^ self.mask.val();
        self.result.d.next.last = self.fetch.q.val().valid & self.fetch.q.val().last;
        if self.result.q.val().valid {
            self.result.d.next.address = self.result.q.val().address + 1;
        }
        self.block.next = self.result.q.val();

        if self.reset.val() {
            self.write_address.d.next = 0x1FFC.into();
            self.job.d.next.valid = false;
            self.result.d.next.address = 0.into();
        }
    }
}
