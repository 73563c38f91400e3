//! `framelock instrument emfisis`, `framelock synth emfisis`, and EMFISIS plans.

mod cdf;
mod field;
mod synth;
mod telemetry;
