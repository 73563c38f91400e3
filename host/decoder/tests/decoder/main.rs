//! The decoder, through its public interface.

mod changes;
mod codes;
mod diagnosis;
mod links;
mod rescue;
mod rescue_campaign;
mod saved;
mod signal;
mod symbols;
mod unmarked;
