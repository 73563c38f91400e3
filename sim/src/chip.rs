//! The Verilated core. `shim.cpp` has the other side.

#![allow(unsafe_code)]

pub(crate) use imp::Chip;

#[cfg(verilated)]
mod imp {
    use std::ffi::c_void;
    use std::ptr::NonNull;

    use crate::error::Unavailable;
    use crate::pins::{Inputs, Outputs};

    unsafe extern "C" {
        safe fn framelock_chip_new() -> NonNull<c_void>;
        fn framelock_chip_free(chip: NonNull<c_void>);
        fn framelock_chip_clock(chip: NonNull<c_void>, inputs: &Inputs, outputs: &mut Outputs);
        fn framelock_chip_line_clock(chip: NonNull<c_void>, valid: bool, i: bool, q: bool);
    }

    #[derive(Debug)]
    pub(crate) struct Chip(NonNull<c_void>);

    // SAFETY: each model has a Verilator context of its own, and only its owner can reach it.
    unsafe impl Send for Chip {}

    impl Chip {
        pub(crate) fn new() -> Result<Self, Unavailable> {
            Ok(Self(framelock_chip_new()))
        }

        /// One rising edge of the core's clock.
        pub(crate) fn clock(&mut self, inputs: &Inputs, outputs: &mut Outputs) {
            // SAFETY: the model is alive, and the shim declares the same two structs.
            unsafe { framelock_chip_clock(self.0, inputs, outputs) }
        }

        /// One rising edge of the line's clock.
        pub(crate) fn line_clock(&mut self, valid: bool, i: bool, q: bool) {
            // SAFETY: the model is alive.
            unsafe { framelock_chip_line_clock(self.0, valid, i, q) }
        }
    }

    impl Drop for Chip {
        fn drop(&mut self) {
            // SAFETY: the model is alive, and is not used again.
            unsafe { framelock_chip_free(self.0) }
        }
    }
}

#[cfg(not(verilated))]
mod imp {
    use crate::error::Unavailable;
    use crate::pins::{Inputs, Outputs};

    #[derive(Debug)]
    pub(crate) struct Chip(std::convert::Infallible);

    impl Chip {
        pub(crate) fn new() -> Result<Self, Unavailable> {
            Err(Unavailable(env!("FRAMELOCK_NO_MODEL")))
        }

        pub(crate) fn clock(&mut self, _: &Inputs, _: &mut Outputs) {
            match self.0 {}
        }

        pub(crate) fn line_clock(&mut self, _: bool, _: bool, _: bool) {
            match self.0 {}
        }
    }
}
