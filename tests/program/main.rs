//! Whole-program tests.

mod ace;
mod aqua;
mod card;
mod decode;
mod emfisis;
mod folder;
mod gateware;
mod manual;
mod merge;
mod pds;
mod run;
mod station;
mod uplink;
