//! Piasecki and Olchawa's method: Young's automaton, and swaps on the entropic energy.

pub mod automaton;
pub mod energy;
pub mod loops;
pub mod swaps;
