//! What annealing minimises.

pub mod entropic;
