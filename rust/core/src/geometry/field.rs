//! A Gaussian random field, cut at one level: a sum of plane waves with random phases.

use std::collections::BTreeMap;
use std::f32::consts::TAU;

use rayon::prelude::*;

use super::{Vector, direction, each, shallowest, signed, size_factor};
use crate::Result;
use crate::grid::{Grid, Shape};
use crate::random::Stream;
use crate::runs::Monitor;
use crate::vector::vectorised;

/// With this many, the sum is Gaussian to the eye and to a fit.
const WAVES: usize = 400;
/// Uniform numbers whose sum is taken for a normal one.
const UNIFORMS: usize = 6;
/// Of the field, in one standard deviation.
const LEVELS: f32 = 4096.0;
/// The shortest wave that a grid can hold, in voxels.
const NYQUIST: f32 = 2.0;

pub struct Field {
    /// The median, in voxels.
    pub wavelength: f32,
    /// The standard deviation of its logarithm.
    pub dispersion: f32,
    /// The share of a wave vector's variance that is normal, as in blurred noise. The rest has
    /// one length, as in a spinodal structure.
    pub blur: f32,
    pub stretch: Vector,
}

type Complex = [f32; 2];

fn turn(share: f32) -> Complex {
    [libm::cosf(TAU * share), libm::sinf(TAU * share)]
}

fn times([a, b]: Complex, [c, d]: Complex) -> Complex {
    [a * c - b * d, a * d + b * c]
}

impl Field {
    pub fn draw(
        &self,
        shape: Shape,
        count: usize,
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Grid> {
        // Waves with the same number of periods along x are summed once for a whole row.
        let mut waves = BTreeMap::<usize, Vec<_>>::new();
        for _ in 0..WAVES {
            let length = (self.wavelength * size_factor(self.dispersion, stream)).max(NYQUIST);
            let (own, phase) = (direction(stream), turn(stream.uniform() as f32));
            let normal = own.map(|part| {
                let noise = (0..UNIFORMS).map(|_| signed(stream)).sum::<f32>();
                part * (1.0 - self.blur).sqrt() + noise * (self.blur / UNIFORMS as f32).sqrt()
            });
            let [z, y, x] =
                each(|a| (normal[a] * shape[a] as f32 / length / self.stretch[a]).round());
            let along = |periods: f32, n: usize| periods.rem_euclid(n as f32) as usize;
            let wave = (along(z, shape[0]), along(y, shape[1]), phase);
            waves.entry(x.abs() as usize).or_default().push(wave);
        }
        let roots = shape.map(|n| (0..n).map(|i| turn(i as f32 / n as f32)).collect::<Vec<_>>());
        let table = |&periods: &usize| {
            [0, 1]
                .map(|part| (0..shape[2]).map(|x| roots[2][periods * x % shape[2]][part]).collect())
        };
        let tables: Vec<[Vec<f32>; 2]> = waves.keys().map(table).collect();
        // Each wave's turn along z or y, by layer or row.
        let turns = |axis: usize| -> Vec<Vec<Complex>> {
            let periods = || waves.values().flatten().map(|wave| [wave.0, wave.1][axis]);
            let at = |i: usize| periods().map(|k| roots[axis][k * i % shape[axis]]).collect();
            (0..shape[axis]).map(at).collect()
        };
        let (by_layer, by_row, scale) = (turns(0), turns(1), LEVELS * (2.0 / WAVES as f32).sqrt());
        let fill = |(values, along_z): (&mut [u16], &Vec<Complex>)| {
            for (values, along_y) in values.chunks_mut(shape[2]).zip(&by_row) {
                let (mut row, mut turns) = (vec![0.0; shape[2]], along_z.iter().zip(along_y));
                vectorised!(for (waves, [cosines, sines]) in waves.values().zip(&tables) {
                    let [mut a, mut b] = [0.0; 2];
                    for (&(.., phase), (&z, &y)) in waves.iter().zip(&mut turns) {
                        let own = times(phase, times(z, y));
                        [a, b] = [a + own[0], b + own[1]];
                    }
                    for (value, (c, s)) in row.iter_mut().zip(cosines.iter().zip(sines)) {
                        *value += a * c - b * s;
                    }
                });
                values
                    .iter_mut()
                    .zip(row)
                    .for_each(|(v, x)| *v = (8.0 * LEVELS + scale * x) as u16);
            }
            monitor.check()
        };
        let mut values = vec![0; shape.iter().product()];
        values.par_chunks_mut(shape[1] * shape[2]).zip(&by_layer).try_for_each(fill)?;
        Ok(Grid { shape, cells: shallowest(&values, count) })
    }
}
