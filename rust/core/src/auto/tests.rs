use super::objective::{Target, View};
use super::stages::{Stage, anneal};
use super::terms::TERMS;
use super::tile::{Tile, ViewState};
use super::*;
use crate::grid::Grid;
use crate::random::Stream;
use crate::runs::Monitor;

const SCHEDULE: Schedule = Schedule {
    sweeps: 2,
    bias_gain: 0.6,
    bias_memory: 0.97,
    interior_step: 1,
    screening_margin: 6.0,
    tile_cells: 1 << 14,
    cuts: 1,
};

/// A view that asks for this fraction of white, and nothing else.
fn view(white: f32) -> View {
    View {
        normal: 0,
        phases: 0b10,
        targets: vec![Target::new(TERMS[0].2, 100.0, &[1.0 - white, white])],
    }
}

#[test]
fn a_tile_in_a_field_has_boltzmanns_magnetisation() {
    let (stream, view) = (&mut Stream::new(1, 0), view(0.5));
    let mut grid = Grid::scattered([1, 100, 100], 5000, stream);
    let field = term::Quadratic { slopes: vec![0.0, 1.0], curvatures: vec![0.0; 2] };
    let views =
        [ViewState { view: &view, planes: view.planes(&grid, true), energies: vec![field] }];
    let mut tile = Tile::new(&grid, [0..1, 0..100, 0..100], &views, SCHEDULE);
    (0..20).for_each(|_| _ = tile.sweep(2, 1.0, stream));
    tile.into_piece().paste(&mut grid);
    assert!((grid.count(1) as f64 / 1e4 - 1.0 / (1.0 + 1_f64.exp())).abs() < 0.015);
}

#[test]
fn stages_end_with_exact_counts() {
    let stage = |side: usize| Stage {
        shape: [1, side, side],
        counts: vec![side * side / 4, 3 * side * side / 4],
        views: vec![view(0.75)],
        temperatures: vec![1.0; 3],
        schedule: SCHEDULE,
    };
    let run =
        anneal(&[stage(20), stage(40)], None, &mut Stream::new(1, 0), &Monitor::default()).unwrap();
    assert_eq!((run.image.count(0), run.loops.len(), run.energy), (400, 6, 0.0));
}
