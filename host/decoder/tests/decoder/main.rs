//! The decoder, through its public interface.

mod changes;
mod signal;
mod symbols;
mod unmarked;
