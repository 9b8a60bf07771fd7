//! Fitting the automaton to a target, and growing starts from the fit.

use libm::{exp, log};
use rayon::prelude::*;

use super::{Automaton, MAX_RADIUS, disc_area};
use crate::Result;
use crate::entropy::Target;
use crate::grid::{BLACK, Grid, Shape};
use crate::random::Stream;
use crate::runs::Watch;

/// Steps after which a pattern has its form, even if a few cells still change.
const STEPS: usize = 30;
/// The search draws this many candidates at first, and then breeds from the best.
const FOUNDERS: usize = 96;
const GENERATIONS: usize = 10;
const CHILDREN: usize = 24;
const PARENTS: usize = 4;
/// A start is the best of this many patterns.
const ATTEMPTS: usize = 12;

/// A point of the search in the unit cube, whose axes are more independent than the parameters.
type Genes = [f64; 5];

/// Properties per pixel that the descriptors miss: they would take dots for stripes.
struct Form {
    fraction: f64,
    interface: f64,
    euler: f64,
}

impl Form {
    fn new(image: &Grid) -> Self {
        let mut quads = [0_u32; 16];
        let rows = || image.cells.chunks(image.width());
        for (a, b) in rows().zip(rows().skip(1)) {
            for (a, b) in a.windows(2).zip(b.windows(2)) {
                quads[usize::from(a[0] | a[1] << 1 | b[0] << 2 | b[1] << 3)] += 1;
            }
        }
        let all = f64::from(quads.iter().sum::<u32>());
        let share = |codes: &[usize]| codes.iter().map(|&c| f64::from(quads[c])).sum::<f64>() / all;
        let (convex, concave) = (share(&[7, 11, 13, 14]), share(&[1, 2, 4, 8]));
        let (straight, crossed) = (share(&[3, 5, 10, 12]), share(&[6, 9]));
        Self {
            fraction: image.count(BLACK) as f64 / image.cells.len() as f64,
            interface: convex + concave + straight + 2.0 * crossed,
            euler: (convex - concave) / 4.0,
        }
    }

    /// The period of stripes with this much interface.
    fn period(&self) -> f64 {
        10.0 * self.fraction * (1.0 - self.fraction) / self.interface
    }
}

struct Search {
    form: Form,
    target: Target,
    /// The target's own, or a smaller one that still holds many features.
    shape: Shape,
}

impl Search {
    fn automaton(&self, [size, core, balance, bias, seeds]: Genes, shape: Shape) -> Automaton {
        let between = |low: f64, high: f64, at: f64| low * exp(at * log(high / low));
        let widest = ((self.shape[1].min(self.shape[2]) - 1) as f64 / 2.0).clamp(1.5, MAX_RADIUS);
        let r2 = (self.form.period() * between(0.3, 1.8, size)).clamp(1.5, widest);
        let r1 = r2 * between(0.15, 0.7, core);
        let (near, all) = (disc_area(r1) as f64, disc_area(r2) as f64);
        // The inhibition of a black plane, as a share of its activation.
        let balance = between(0.3, 2.5, balance);
        let fraction = self.form.fraction;
        let level = fraction * (1.0 - balance) + 0.5 * (0.5 - fraction) + 0.6 * (bias - 0.5);
        Automaton {
            r1,
            r2,
            w1: 1.0,
            w2: -balance * near / (all - near).max(1.0),
            epsilon: near * level,
            n_init: (between(0.02, 0.9, seeds) * (shape[1] * shape[2]) as f64) as usize,
        }
    }

    fn error(&self, genes: Genes, stream: &mut Stream, watch: &Watch) -> Result<f64> {
        let (automaton, wanted) = (self.automaton(genes, self.shape), &self.form);
        let mut image = automaton.grow(self.shape, STEPS, stream, watch)?.image;
        let blacks = wanted.fraction * image.cells.len() as f64;
        let trimmed = (image.count(BLACK) as f64 - blacks) / image.cells.len() as f64;
        automaton.trim(&mut image, blacks.round() as usize, stream);
        let found = Form::new(&image);
        let size: f64 = self.target.descriptors.iter().flatten().flatten().map(|d| d * d).sum();
        let misfits = [
            (4.0 * self.target.energy(&image, 1, watch)? / size.max(1e-9)).sqrt(),
            0.3 * trimmed / wanted.fraction.min(1.0 - wanted.fraction),
            found.interface / wanted.interface - 1.0,
            0.1 * (found.euler - wanted.euler) * wanted.period() / wanted.interface,
        ];
        Ok(misfits.iter().map(|misfit| misfit * misfit).sum())
    }
}

/// The automaton whose patterns are most like `image`. It depends on the image alone.
pub fn fit(image: &Grid, watch: &Watch) -> Result<Automaton> {
    let form = Form::new(image);
    let side = ((8.0 * form.period()) as usize).clamp(100, 256);
    let shape = image.shape.map(|length| length.min(side));
    let largest = ((2.5 * form.period()) as usize).min(side / 2).clamp(2, image.side());
    let scales = (2..=largest).step_by(largest.div_ceil(12)).collect();
    let search = Search { target: Target::at(scales, image, watch)?, form, shape };
    let mut stream = Stream::new(0, 0);
    let mut ranked: Vec<(f64, Genes)> = Vec::new();
    for generation in 0..=GENERATIONS {
        let spread = 0.25 * exp(-0.2 * generation as f64);
        let litter = if generation == 0 { FOUNDERS } else { CHILDREN };
        let brood: Vec<_> = (0..litter).map(|i| (i, stream.split())).collect();
        let children = brood.into_par_iter().map(|(i, mut stream)| {
            let genes = match ranked.get(i % PARENTS) {
                None => [(); 5].map(|()| stream.uniform()),
                Some((_, parent)) => parent.map(|gene| {
                    (gene + spread * (stream.uniform() - stream.uniform())).clamp(0.0, 1.0)
                }),
            };
            Ok((search.error(genes, &mut stream, watch)?, genes))
        });
        let children: Vec<_> = children.collect::<Result<_>>()?;
        ranked.extend(children);
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
    Ok(search.automaton(ranked[0].1, image.shape))
}

/// A pattern of `automaton` with exactly `blacks` black pixels, chosen for its low energy.
pub fn start(
    automaton: &Automaton,
    target: &Target,
    shape: Shape,
    blacks: usize,
    stream: &mut Stream,
    watch: &Watch,
) -> Result<Grid> {
    let mut attempt = || {
        let mut image = automaton.grow(shape, STEPS, stream, watch)?.image;
        automaton.trim(&mut image, blacks, stream);
        let stride = target.scales.len().div_ceil(25);
        Ok((target.energy(&image, stride, watch)?, image))
    };
    let mut best = attempt()?;
    for _ in 1..ATTEMPTS {
        best = std::cmp::min_by(best, attempt()?, |a, b| a.0.total_cmp(&b.0));
    }
    Ok(best.1)
}
