//! `report.html`: was this pass good, and if not, when did it go wrong?
//!
//! The page is one file, with no script and nothing to fetch. These modules work out what it says,
//! and `templates/report.html` lays that out and escapes it.

mod axis;
mod chart;
mod page;
mod tables;

pub(crate) use self::page::{StationState, render};
