//! The decoder, through its public interface.

mod changes;
mod signal;
mod unmarked;
