//! A program written against release 0.1.0, which must go on compiling.
//!
//! `released/api` names each public function, field, constant and trait implementation of the
//! release with its types, and matches each closed enum in full. If this crate does not compile, the
//! line in the error shows what a change has taken away: put that back, and leave the line alone.
//!
//! `program/` holds the same promise for the command line and the files.

#![allow(dead_code, deprecated, unused_imports, unused_parens, unsafe_code, clippy::all)]
#![allow(clippy::undocumented_unsafe_blocks)]

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use framelock_abi as abi;
use framelock_ccsds as ccsds;
use framelock_driver as driver;
use framelock_hdl as hdl;
use framelock_missions as missions;
use framelock_sim as sim;

include!("../released/api/abi.rs");
include!("../released/api/ccsds.rs");
include!("../released/api/driver.rs");
include!("../released/api/framelock.rs");
include!("../released/api/hdl.rs");
include!("../released/api/missions.rs");
include!("../released/api/sim.rs");
