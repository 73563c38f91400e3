//! Decoding a block that Reed-Solomon alone gives up. `docs/rescue.md` describes the ways, and the
//! bound on a wrong frame. This is not a supported interface.
//!
//! ```text
//! symbols ──► trellis ──► likeliest changes ──► ordered search ──┬──► evidence ──► frame
//!    │           ▲                                               │       │
//!    │           └───────────────── pinned codewords ────────────│───────┘
//!    └──► hard bits ──► search for a burst or a slip ────────────┘
//! ```

mod alternatives;
mod erasures;
mod evidence;
mod ordered;
mod pinning;
mod rescuer;
mod signal;
mod splice;
mod trellis;
mod work;

pub use self::erasures::ErasureDecoder;
pub use self::rescuer::{Depth, Rescued, Rescuer};
pub use self::signal::{Excerpt, Place};
pub use self::work::Work;
