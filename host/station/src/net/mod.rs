//! Addresses and sockets, for input and output alike.

mod endpoint;
mod socket;

pub use self::endpoint::Endpoint;
pub(crate) use self::endpoint::split_url;
pub(crate) use self::socket::{Connection, Dialer, prepare, reset_on_close, wait_for};
pub use self::socket::{POLL_INTERVAL, wait_for_input};
