//! The plan interpreter. It knows no mission: each mission implements [`set::CommandSet`].
//!
//! | Module | Job |
//! |---|---|
//! | [`source`], [`entry`], [`value`] | A plan's text, its tables and their values |
//! | [`format`] | Commands described as tables of bit fields |
//! | [`command`], [`reading`] | What bytes decode to |
//! | [`profile`], [`framed`] | The frame and packet layers of missions that use CLTUs |

pub(crate) mod command;
pub(crate) mod entry;
pub(crate) mod format;
pub(crate) mod framed;
pub(crate) mod profile;
pub(crate) mod reading;
pub(crate) mod set;
pub(crate) mod source;
mod spelling;
pub(crate) mod value;
