//! The decoder, through its public interface.

mod changes;
mod links;
mod signal;
mod symbols;
mod unmarked;
