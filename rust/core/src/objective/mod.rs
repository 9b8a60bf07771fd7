//! What annealing minimises: the paper's entropic energy, or a sum of local terms.

pub mod entropic;
pub mod joint;
pub mod plane;
pub mod site;
pub mod term;
pub mod terms;
