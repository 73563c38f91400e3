//! VITA 49 radio transport packets, as AWS Ground Station sends demodulated data.
//!
//! header | stream ID | class ID | seconds | fraction | payload | trailer
//!
//! All but the header and the payload are optional. A packet gives its own length, so packets may
//! come in datagrams, over TCP or in a file.

mod header;
mod sniff;
mod stream;

pub(super) use self::sniff::sniff;
