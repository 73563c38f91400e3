//! Phil Karn's libfec, as an independent Viterbi decoder of the k=7 code.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_uint, c_void};

/// Steps that bring the decoder's register back to a known state.
const TAIL: usize = 6;
const UNKNOWN: u8 = 128;

#[link(name = "fec")]
unsafe extern "C" {
    fn create_viterbi27(bits: c_int) -> *mut c_void;
    fn update_viterbi27_blk(decoder: *mut c_void, symbols: *const u8, pairs: c_int) -> c_int;
    fn chainback_viterbi27(
        decoder: *mut c_void,
        data: *mut u8,
        bits: c_uint,
        state: c_uint,
    ) -> c_int;
    fn delete_viterbi27(decoder: *mut c_void);
}

/// Decodes the G1 and G2 soft values of each bit, in one piece and at full precision, to packed bits.
/// Positive is 1, 0 is unknown, and G2 is not inverted. It takes 8 bytes of memory for each bit.
pub fn decode(pairs: &[[i8; 2]]) -> Vec<u8> {
    // libfec takes G2 first, with 0 for a sure 0 and 255 for a sure 1.
    let mut symbols: Vec<u8> =
        pairs.iter().flat_map(|&[g1, g2]| [g2 as u8 ^ UNKNOWN, g1 as u8 ^ UNKNOWN]).collect();
    let mut data = vec![0; pairs.len().div_ceil(8)];
    let bits = c_int::try_from(8 * data.len()).expect("too many bits for libfec");
    symbols.resize(2 * (8 * data.len() + TAIL), UNKNOWN);
    // SAFETY: the decoder is made for `bits` bits and a tail, which `symbols` holds, and `data` has room for them.
    unsafe {
        let decoder = create_viterbi27(bits);
        assert!(!decoder.is_null());
        update_viterbi27_blk(decoder, symbols.as_ptr(), bits + TAIL as c_int);
        chainback_viterbi27(decoder, data.as_mut_ptr(), bits as c_uint, 0);
        delete_viterbi27(decoder);
    }
    data
}
