//! Phil Karn's libfec, as an independent CCSDS Reed-Solomon codec.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ptr;

const PARITY: usize = 32;
const CODEWORD: usize = 255;

#[link(name = "fec")]
unsafe extern "C" {
    fn encode_rs_ccsds(data: *const u8, parity: *mut u8, pad: c_int);
    fn decode_rs_ccsds(data: *mut u8, erasures: *mut c_int, count: c_int, pad: c_int) -> c_int;
    fn init_rs_char(
        bits: c_int,
        polynomial: c_int,
        first_root: c_int,
        step: c_int,
        roots: c_int,
        pad: c_int,
    ) -> *mut c_void;
    fn encode_rs_char(codec: *mut c_void, data: *const u8, parity: *mut u8);
    fn decode_rs_char(
        codec: *mut c_void,
        data: *mut u8,
        erasures: *mut c_int,
        count: c_int,
    ) -> c_int;
    fn free_rs_char(codec: *mut c_void);
    /// From the conventional basis to the dual, and back.
    safe static Taltab: [u8; 256];
    safe static Tal1tab: [u8; 256];
}

/// libfec's general codec, set up for either CCSDS code in either basis.
pub struct Codec {
    codec: *mut c_void,
    parity: usize,
    sent: usize,
    dual: bool,
}

impl Codec {
    /// A codec with 16 or 32 parity symbols.
    pub fn new(parity: usize, dual: bool, virtual_fill: usize) -> Self {
        let (roots, pad) = (parity as c_int, virtual_fill as c_int);
        // SAFETY: libfec checks the arguments, and returns null if they are wrong.
        let codec = unsafe { init_rs_char(8, 0x187, 128 - roots / 2, 11, roots, pad) };
        assert!(!codec.is_null(), "libfec refused the code");
        Self { codec, parity, sent: CODEWORD - virtual_fill, dual }
    }

    /// The codeblock of a frame.
    pub fn encode(&self, frame: &[u8], interleave: usize) -> Vec<u8> {
        let mut block = frame.to_vec();
        block.resize(frame.len() + self.parity * interleave, 0);
        self.each_conventional(&mut block, interleave, |codeword| {
            let (data, parity) = codeword.split_at_mut(self.sent - self.parity);
            // SAFETY: the slices have the lengths that the codec was set up with.
            unsafe { encode_rs_char(self.codec, data.as_ptr(), parity.as_mut_ptr()) };
        });
        block
    }

    /// Corrects a codeblock, and returns the symbols corrected in each codeword.
    pub fn decode(&self, block: &mut [u8], interleave: usize) -> Vec<Option<u8>> {
        let mut counts = Vec::new();
        self.each_conventional(block, interleave, |codeword| {
            // SAFETY: the slice has the length that the codec was set up with.
            let count =
                unsafe { decode_rs_char(self.codec, codeword.as_mut_ptr(), ptr::null_mut(), 0) };
            counts.push(u8::try_from(count).ok());
        });
        counts
    }

    /// What one codeword decodes to, if the symbols at `erasures` are unknown.
    pub fn decode_with_erasures(&self, word: &[u8], erasures: &[usize]) -> Option<Vec<u8>> {
        assert!(erasures.len() <= self.parity && erasures.iter().all(|&place| place < self.sent));
        let (mut word, mut places, mut count) = (word.to_vec(), [0; PARITY], -1);
        for (place, &erasure) in places.iter_mut().zip(erasures) {
            *place = erasure as c_int;
        }
        self.each_conventional(&mut word, 1, |codeword| {
            let (data, erased) = (codeword.as_mut_ptr(), erasures.len() as c_int);
            // SAFETY: the codeword has the codec's length, and the list has room for a place for each root.
            count = unsafe { decode_rs_char(self.codec, data, places.as_mut_ptr(), erased) };
        });
        (count >= 0).then_some(word)
    }

    fn each_conventional(
        &self,
        block: &mut [u8],
        interleave: usize,
        change: impl FnMut(&mut [u8]),
    ) {
        assert_eq!(block.len(), self.sent * interleave);
        let convert = |block: &mut [u8], table: &[u8; 256]| {
            if self.dual {
                block.iter_mut().for_each(|byte| *byte = table[usize::from(*byte)]);
            }
        };
        convert(block, &Tal1tab);
        each_codeword(block, interleave, change);
        convert(block, &Taltab);
    }
}

impl Drop for Codec {
    fn drop(&mut self) {
        // SAFETY: the pointer came from `init_rs_char`, and is freed once.
        unsafe { free_rs_char(self.codec) };
    }
}

fn pad(codeword: &[u8]) -> c_int {
    assert!((PARITY + 1..=CODEWORD).contains(&codeword.len()));
    (CODEWORD - codeword.len()) as c_int
}

/// Corrects one codeword, whose length gives its virtual fill. Returns the symbols corrected.
pub fn decode_codeword(codeword: &mut [u8]) -> Option<u8> {
    let pad = pad(codeword);
    // SAFETY: libfec touches 255 - pad bytes, which is the slice's length, and no erasure list.
    let count = unsafe { decode_rs_ccsds(codeword.as_mut_ptr(), ptr::null_mut(), 0, pad) };
    u8::try_from(count).ok()
}

/// The codeblock of a frame, whose length gives its virtual fill.
pub fn encode(frame: &[u8], interleave: usize) -> Vec<u8> {
    let mut block = frame.to_vec();
    block.resize(frame.len() + PARITY * interleave, 0);
    each_codeword(&mut block, interleave, |codeword| {
        let pad = pad(codeword);
        let (data, parity) = codeword.split_at_mut(codeword.len() - PARITY);
        // SAFETY: libfec reads 223 - pad bytes and writes 32, which are the slices' lengths.
        unsafe { encode_rs_ccsds(data.as_ptr(), parity.as_mut_ptr(), pad) };
    });
    block
}

/// Corrects a codeblock, and returns the symbols corrected in each codeword.
pub fn decode(block: &mut [u8], interleave: usize) -> Vec<Option<u8>> {
    let mut counts = Vec::new();
    each_codeword(block, interleave, |codeword| counts.push(decode_codeword(codeword)));
    counts
}

fn each_codeword(block: &mut [u8], interleave: usize, mut change: impl FnMut(&mut [u8])) {
    for lane in 0..interleave {
        let mut codeword: Vec<u8> = block[lane..].iter().step_by(interleave).copied().collect();
        change(&mut codeword);
        for (slot, symbol) in block[lane..].iter_mut().step_by(interleave).zip(codeword) {
            *slot = symbol;
        }
    }
}
