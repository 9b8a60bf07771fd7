use super::*;
use crate::metropolis::threshold;
use crate::paper::swaps::Swaps;
use crate::random::Stream;

/// A random target, and the moves and the objective on another random image.
fn case([height, width, blacks]: [usize; 3], shortcut: bool) -> (Target, Swaps, Energy) {
    let (monitor, mut stream) = (Monitor::default(), Stream::new(7, 0));
    let mut image = || Grid::scattered([1, height, width], blacks, &mut stream);
    let (target, moves) = (Target::new(&image(), &monitor).unwrap(), Swaps::new(image()));
    let objective = Energy::new(&target, &moves.image, shortcut, &monitor).unwrap();
    (target, moves, objective)
}

#[test]
fn running_energy_equals_a_fresh_evaluation() {
    // The last has counts past 65,535.
    let cases =
        [([2, 2, 1], 50), ([5, 40, 100], 3000), ([37, 23, 20], 3000), ([290, 300, 900], 60)];
    for (sizes, swaps) in cases {
        let ((target, mut moves, mut objective), mut stream) =
            (case(sizes, false), Stream::new(8, 0));
        for step in 0..swaps {
            let swap = moves.propose(step % 2 == 0, &mut stream);
            assert!(objective.attempt(swap, 1e9));
            moves.commit(swap);
        }
        let fresh = target.energy(&moves.image, 1, &Monitor::default()).unwrap();
        assert!((objective.energy - fresh).abs() < 1e-9, "{sizes:?}");
    }
}

#[test]
fn small_scales_are_looked_up_as_they_are_priced() {
    for sizes in [[2, 3, 2], [6, 30, 90], [25, 21, 40], [30, 30, 450]] {
        let ((_, mut moves, mut it), mut stream) = (case(sizes, false), Stream::new(8, 0));
        for _ in 0..1000 {
            let swap = moves.propose(false, &mut stream);
            let found = it.shortcut.small_scales.energy_change(&it.area, &it.scales, swap);
            let small: Vec<_> = (0..SMALL.min(it.scales.len())).collect();
            let exact = energy_change(
                &mut it.scales,
                &small,
                (&it.area, &it.counts),
                swap,
                &mut it.scratch,
            );
            assert!((found - exact).abs() < 1e-4 * (1.0 + it.energy.sqrt()), "{sizes:?}");
            assert!(it.attempt(swap, 1e9));
            moves.commit(swap);
        }
    }
}

#[test]
fn the_shortcut_leaves_a_run_as_it_is() {
    for sizes in [[32, 40, 500], [40, 24, 100]] {
        let [(quick, _), (slow, missed)] = [true, false].map(|shortcut| {
            let ((_, mut moves, mut objective), mut stream) =
                (case(sizes, shortcut), Stream::new(8, 0));
            for step in 0..10_000 {
                objective.expect(step % 3 > 0);
                let swap = moves.propose(step % 3 > 0, &mut stream);
                if objective.attempt(swap, threshold(0.03 * 0.9993_f64.powi(step), &mut stream)) {
                    moves.commit(swap);
                }
            }
            (moves.image, objective.missed())
        });
        assert_eq!(missed, 0);
        assert_eq!(quick, slow);
    }
}

/// Black discs of this `radius` on white. Many windows hold one phase.
fn discs(radius: usize, centres: &[[usize; 2]]) -> Grid {
    let inside = |pixel: usize| {
        let distance =
            |&[y, x]: &[usize; 2]| y.abs_diff(pixel / 44).pow(2) + x.abs_diff(pixel % 44).pow(2);
        centres.iter().map(distance).any(|square| square <= radius * radius)
    };
    Grid { shape: [1, 40, 44], cells: (0..40 * 44).map(|pixel| u8::from(!inside(pixel))).collect() }
}

#[test]
fn among_coarse_particles_the_shortcut_rejects_most_swaps_and_seldom_wrongly() {
    let monitor = Monitor::default();
    let target = Target::new(&discs(9, &[[10, 10], [29, 14], [18, 33]]), &monitor).unwrap();
    let (mut accepted, mut missed) = (0, 0);
    for (seed, biased) in (0..).zip([true, false, true, false]) {
        let mut moves = Swaps::new(discs(11, &[[12, 12], [27, 31]]));
        let mut objective = Energy::new(&target, &moves.image, false, &monitor).unwrap();
        objective.expect(biased);
        let (mut stream, mut screened) = (Stream::new(seed, 0), 0);
        for _ in 0..20_000 {
            let swap = moves.propose(biased, &mut stream);
            if objective.attempt(swap, threshold(1e-3, &mut stream)) {
                moves.commit(swap);
                accepted += 1;
            }
            screened += u32::from(objective.shortcut.screening.rejected);
        }
        assert!(screened > 18_000, "{screened}");
        missed += objective.missed();
    }
    assert!(accepted > 1000 && missed <= accepted / 1000, "{missed} of {accepted}");
}
