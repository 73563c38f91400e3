//! The decoder, through its public interface.

mod changes;
mod links;
mod rescue;
mod rescue_campaign;
mod signal;
mod symbols;
mod unmarked;
