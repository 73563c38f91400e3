//! The driver, the rings, the DMA engines and the line input, on the Verilated gateware.

mod capabilities;
mod faults;
mod line;
mod registers;
mod release;
mod rings;
mod signal;
