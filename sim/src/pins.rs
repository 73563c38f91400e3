//! The core's pins. `shim.cpp` declares the same two structs.

#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(crate) struct Inputs {
    pub(crate) completion_data: u64,
    pub(crate) register_address: u32,
    pub(crate) register_write_data: u32,
    pub(crate) reset: bool,
    pub(crate) register_write: bool,
    pub(crate) read_ready: bool,
    pub(crate) completion_valid: bool,
    pub(crate) completion_error: bool,
    pub(crate) write_ready: bool,
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(crate) struct Outputs {
    pub(crate) read_address: u64,
    pub(crate) write_address: u64,
    pub(crate) write_data: u64,
    pub(crate) register_read_data: u32,
    pub(crate) write_length: u32,
    pub(crate) read_valid: bool,
    pub(crate) write_valid: bool,
    pub(crate) write_first: bool,
    pub(crate) write_last: bool,
    pub(crate) interrupt: bool,
}
