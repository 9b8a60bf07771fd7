//! The terms of the default objective. A new one is a file here, and a line in [`TERMS`].

mod lineal_path;
mod patterns;
mod two_point;
mod windows;

use lineal_path::LinealPath;
use patterns::Patterns;
use two_point::{Disc, Rays};
use windows::Windows;

use super::term::AnyTerm;

/// Each term's name, its usual weights on the full grid and on coarser ones, and its code.
///
/// Users choose terms by the name before the slash. Saved statistics hold histograms by the whole
/// name, so its bins must keep their meaning.
pub static TERMS: &[(&str, [f32; 2], &dyn AnyTerm)] = &[
    ("fraction", [100.0, 100.0], &Patterns::<1, 1>),
    ("patterns/3x3", [1.0, 1.0], &Patterns::<3, 1>),
    ("patterns/3x3 by 2", [1.0, 1.0], &Patterns::<3, 2>),
    ("patterns/3x3 by 4", [1.0, 1.0], &Patterns::<3, 4>),
    ("patterns/4x4", [0.0, 0.5], &Patterns::<4, 1>),
    ("patterns/4x4 by 2", [0.0, 0.25], &Patterns::<4, 2>),
    ("two_point/disc", [0.2, 0.2], &Disc),
    ("two_point/rays", [0.8, 0.8], &Rays),
    ("lineal_path", [0.3, 0.3], &LinealPath),
    ("entropic/4", [0.1, 0.0], &Windows::<4>),
    ("entropic/8", [0.0, 0.1], &Windows::<8>),
];

#[cfg(test)]
mod tests {
    use super::*;
    use crate::auto::plane::Plane;
    use crate::auto::site::Patch;
    use crate::auto::term::Quadratic;
    use crate::grid::Grid;
    use crate::random::Stream;

    fn recount(term: &dyn AnyTerm, plane: &Plane) -> Vec<f32> {
        let mut counts = term.blank();
        term.add_counts(plane, 0..plane.height(), &mut counts);
        counts.iter().map(|count| count[0] as f32).collect()
    }

    #[test]
    fn a_flip_changes_every_term_as_a_recount_does() {
        let mut stream = Stream::new(1, 0);
        for case in 0..60 {
            let shape = [1, 25 + stream.below(20), 25 + stream.below(70)];
            let cells = shape[1] * shape[2];
            let blacks = cells * [1, 10, 50, 99][case % 4] / 100;
            let mut grid = Grid::scattered(shape, blacks, &mut stream);
            let before = Plane::of(&grid, 0, 0, 1, true);
            let patch = Patch::of(&before, [0..shape[1], 0..shape[2]]);
            let pixel = stream.below(cells);
            grid.cells[pixel] ^= 1;
            let after = Plane::of(&grid, 0, 0, 1, true);
            for &(name, _, term) in TERMS {
                // With these curvatures the slopes move just as the counts do.
                let slopes = recount(term, &before);
                let mut energy = Quadratic { curvatures: vec![0.5; slopes.len()], slopes };
                term.commit(&mut patch.site([pixel / shape[2], pixel % shape[2]]), &mut energy);
                assert!(energy.slopes == recount(term, &after), "{name}, case {case}");
            }
        }
    }
}
