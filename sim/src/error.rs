//! Why the simulator may be missing.

/// This build has no model of the gateware.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "this framelock was built without the simulator, because {0}\n  \
     install Verilator 5 and a C++ compiler (on Debian: apt install verilator g++), \
     then build framelock again"
)]
pub struct Unavailable(pub(crate) &'static str);
