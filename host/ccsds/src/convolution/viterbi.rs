//! The decoder of a stream.

use std::sync::{Mutex, PoisonError};
use std::thread;

use super::kernel::{Instructions, Kernel};
use super::pairs::Stretch;
use super::setting::Convolution;
use super::trellis::{WINDOW, WINDOW_BYTES, overlap};
use crate::kernel::lanes::MAX_WIDTH;

/// Windows that a thread takes at a time.
const SHARE: usize = MAX_WIDTH;

/// Shares of work that repay the start of a thread.
const SHARES_PER_THREAD: usize = 2;

/// Symbols around a bit's own that the rails and the symbol order may reach.
const REACH: u64 = 16;

/// Turns channel symbols into packed bits. The bits are the same however the input is cut.
///
/// Each call decodes every window that its input completes, so a bit waits for at most 1,040 more.
/// Large pieces are faster: vectors are full from 128 KiB of soft symbols.
#[derive(Clone, Debug)]
pub struct Viterbi {
    convolution: Convolution,
    /// One for each thread.
    kernels: Vec<Kernel>,
    /// The input that later windows need, and the index of its first symbol.
    history: Vec<u8>,
    first_symbol: u64,
    /// Bytes of output given so far.
    given: u64,
}

impl Viterbi {
    /// A decoder at the start of its input, with the fastest instructions, on the caller's thread alone.
    pub fn new(convolution: Convolution) -> Self {
        Self::with_instructions(convolution, Instructions::available()[0])
    }

    /// A decoder that uses `instructions` if the processor has them, and portable code if not.
    pub fn with_instructions(convolution: Convolution, instructions: Instructions) -> Self {
        let kernels = vec![Kernel::new(convolution, instructions)];
        Self { convolution, kernels, history: Vec::new(), first_symbol: 0, given: 0 }
    }

    /// The bits of a whole input.
    pub fn decode(convolution: Convolution, input: &[u8]) -> Vec<u8> {
        let (mut viterbi, mut bits) = (Self::new(convolution), Vec::new());
        viterbi.give(input, convolution.decoded_bits(viterbi.end(input)) / 8, &mut bits);
        bits
    }

    /// Lets a call with much input use up to `threads` threads, the caller's among them. None outlives the call.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.kernels.resize(threads.max(1), self.kernels[0].clone());
        self
    }

    /// Takes more input, and appends the bits that it settles.
    pub fn push(&mut self, input: &[u8], out: &mut Vec<u8>) {
        let (convolution, per_byte) =
            (self.convolution, self.convolution.symbols().per_byte() as u64);
        let overlap = overlap(convolution.rate()) as u64;
        let settled = convolution
            .decoded_bits(self.end(input).saturating_sub(2 * REACH))
            .saturating_sub(overlap);
        let windows = settled / WINDOW as u64;
        self.give(input, windows * WINDOW_BYTES as u64, out);
        self.given = self.given.max(windows * WINDOW_BYTES as u64);

        let needed = convolution
            .symbol_index((8 * self.given).saturating_sub(overlap))
            .saturating_sub(REACH);
        let spent = (needed.saturating_sub(self.first_symbol) / per_byte) as usize;
        let of_history = spent.min(self.history.len());
        self.history.drain(..of_history);
        self.history.extend_from_slice(&input[spent - of_history..]);
        self.first_symbol += spent as u64 * per_byte;
    }

    /// Appends the bits that still wait, as if the input ended here, and changes nothing.
    ///
    /// This is for a live input that has gone silent. If more comes, [`push`](Self::push) gives these bits again.
    pub fn release(&mut self, out: &mut Vec<u8>) {
        self.give(&[], self.convolution.decoded_bits(self.end(&[])) / 8, out);
    }

    /// Ends the input, and appends the last bits.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        let before = out.len();
        self.release(out);
        self.given += (out.len() - before) as u64;
    }

    /// The number of symbols so far, if `input` comes next.
    fn end(&self, input: &[u8]) -> u64 {
        self.first_symbol
            + ((self.history.len() + input.len()) * self.convolution.symbols().per_byte()) as u64
    }

    /// Appends the output from byte `given` to byte `until`.
    fn give(&mut self, input: &[u8], until: u64, out: &mut Vec<u8>) {
        let (start, len) = (out.len(), until.saturating_sub(self.given) as usize);
        out.resize(start + len.next_multiple_of(WINDOW_BYTES), 0);
        let windows = out[start..].as_chunks_mut::<WINDOW_BYTES>().0;
        let symbols = self.convolution.symbols();
        let input =
            Stretch { symbols, first: self.first_symbol as i64, parts: [&self.history, input] };

        let threads = (windows.len() / (SHARE * SHARES_PER_THREAD)).clamp(1, self.kernels.len());
        let shares = Mutex::new(
            (self.given / WINDOW_BYTES as u64..).step_by(SHARE).zip(windows.chunks_mut(SHARE)),
        );
        let next = || shares.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work = |kernel: &mut Kernel| {
            while let Some((first, out)) = next() {
                kernel.decode(&input, first, out);
            }
        };
        let (own, others) = self.kernels[..threads].split_at_mut(1);
        thread::scope(|scope| {
            for kernel in others {
                // If no thread can be started, this one does all the shares.
                thread::Builder::new()
                    .name("viterbi".into())
                    .spawn_scoped(scope, || work(kernel))
                    .ok();
            }
            work(&mut own[0]);
        });
        out.truncate(start + len);
    }
}
