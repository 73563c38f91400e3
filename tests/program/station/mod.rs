//! Running a station: live input and output, service mode, the report, and what survives.

mod containers;
mod input;
mod isolation;
mod manual;
mod noise;
mod nothing_lost;
mod output;
mod report;
mod running;
mod service;
mod soak;
mod verdict;
