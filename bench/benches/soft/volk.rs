//! VOLK's "spiral" Viterbi kernel, which SatDump and GNU Radio use. The library is loaded when the
//! benchmark runs, so nothing needs it to build.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::mem::transmute;
use std::time::Instant;

use anyhow::{Result, ensure};
use framelock_ccsds::convolution::{MEMORY, STATES, pack, sent};
use nix::libc::{RTLD_NOW, dlopen, dlsym};

const IMPLEMENTATION: &CStr = c"spiral";

/// Steps in one call: a CADU's bits, whose decisions stay in a core's cache.
const STEPS: usize = 8192;

type Kernel = unsafe extern "C" fn(
    next: *mut u8,
    metrics: *mut u8,
    symbols: *const u8,
    decisions: *mut u64,
    bits: c_uint,
    excess: c_uint,
    branches: *const u8,
    implementation: *const c_char,
);

type Describe = unsafe extern "C" fn() -> Description;

/// `volk_func_desc_t`.
#[repr(C)]
struct Description {
    names: *const *const c_char,
    needs: *const c_int,
    aligned: *const bool,
    count: usize,
}

/// The kernel loads whole vectors from these.
#[repr(align(64))]
struct Aligned([u8; STATES]);

pub(crate) struct Volk {
    kernel: Kernel,
}

impl Volk {
    pub(crate) fn load() -> Result<Self> {
        // SAFETY: the types are those of volk.h, no pointer is null, and the library is never unloaded.
        unsafe {
            let library = dlopen(c"libvolk.so".as_ptr(), RTLD_NOW);
            ensure!(
                !library.is_null(),
                "cannot load VOLK: install Debian's libvolk2-dev or libvolk-dev"
            );
            let describe = dlsym(library, c"volk_8u_x4_conv_k7_r2_8u_get_func_desc".as_ptr());
            let kernel = dlsym(library, c"volk_8u_x4_conv_k7_r2_8u_manual".as_ptr());
            ensure!(!describe.is_null() && !kernel.is_null(), "this VOLK has no Viterbi kernel");
            let Description { names, count, .. } = transmute::<*mut c_void, Describe>(describe)();
            // For a name that it lacks, VOLK runs its much slower generic code.
            let has_it = (0..count).any(|n| CStr::from_ptr(*names.add(n)) == IMPLEMENTATION);
            ensure!(has_it, "this VOLK has no {IMPLEMENTATION:?} kernel");
            Ok(Self { kernel: transmute::<*mut c_void, Kernel>(kernel) })
        }
    }

    /// The packed bits of signed symbols, and the seconds that the kernel took. It makes only the decisions:
    /// converting the symbols and tracing back are not timed.
    pub(crate) fn decode(&self, symbols: &[u8]) -> (Vec<u8>, f64) {
        let branches = Aligned(std::array::from_fn(|n| {
            if sent(2 * n % STATES)[2 * n / STATES] { u8::MAX } else { 0 }
        }));
        let (mut metrics, mut next) = (Aligned([0; STATES]), Aligned([0; STATES]));
        let (mut decisions, mut all, mut seconds) = (vec![0; STEPS], Vec::new(), 0.0);
        for symbols in symbols.chunks_exact(2 * STEPS) {
            // VOLK's metrics are coarse, so they need most of a byte's range.
            let offset = |&symbol: &u8| (symbol as i8).saturating_mul(2) as u8 ^ 0x80;
            let symbols: Vec<u8> = symbols.iter().map(offset).collect();
            let start = Instant::now();
            // SAFETY: there are two symbols and 64 bits of decisions for each step, and a metric for each state.
            unsafe {
                (self.kernel)(
                    next.0.as_mut_ptr(),
                    metrics.0.as_mut_ptr(),
                    symbols.as_ptr(),
                    decisions.as_mut_ptr(),
                    (STEPS - MEMORY) as c_uint,
                    MEMORY as c_uint,
                    branches.0.as_ptr(),
                    IMPLEMENTATION.as_ptr(),
                );
            }
            seconds += start.elapsed().as_secs_f64();
            all.extend_from_slice(&decisions);
        }
        let (mut state, mut bits) = (0, vec![false; all.len()]);
        for (bit, decisions) in bits.iter_mut().zip(all).rev() {
            *bit = state % 2 == 1;
            state = state / 2 + (decisions >> state & 1) as usize * STATES / 2;
        }
        (pack(&bits), seconds)
    }
}
