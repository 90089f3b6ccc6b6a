//! The tables that hold the lists of pieces: how they are built, laid out and probed.

mod bits;
pub mod inversion;
pub mod prf;
pub mod probes;
mod sorting;
pub mod table;
