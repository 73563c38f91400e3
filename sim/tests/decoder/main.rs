//! The downlink decoder, as Verilated, through the driver.

mod correction;
mod recordings;
mod run;
#[expect(dead_code, reason = "shared with the shell's tests, which use the rest")]
#[path = "../shell/signal.rs"]
mod signal;
mod speed;
mod synchronization;
mod viterbi;
