//! Textons: the kinds of patch that a grey material has, found by k-means.
//!
//! Each has a frequency, and a mean and a variance for every coefficient. The means tell of
//! edges and shading, and the variances of noise and of what else differs within a kind.
//!
//! ```
//! # use edrecon_core::{auto::grey::{patches::AREA, textons::*}, runs::Monitor};
//! let patches = [0.0, 1.0, 1.0, 1.0].map(|grey| [grey; AREA]);
//! let found = Textons::learn(&patches, 2, &Monitor::default()).unwrap();
//! assert_eq!(found.frequencies, [0.25, 0.75]);
//! ```

use rayon::prelude::*;

use super::patches::{AREA, Cosines, Patch};
use crate::Result;
use crate::runs::Monitor;
use crate::vector::{LANES, lanes, vectorised};

/// The coefficients that tell textons apart: those that vary most. The others are mostly noise.
const FEATURES: usize = 16;
/// Further rounds of k-means change the results little.
const ROUNDS: usize = 4;
/// Vectors of textons that are compared at once, so that their sums overlap.
const ABREAST: usize = 4;

pub struct Textons {
    pub frequencies: Vec<f32>,
    pub means: Vec<Patch>,
    pub variances: Vec<Patch>,
}

/// A few textons that are near a patch, and how far each is.
#[derive(Clone, Copy)]
pub struct Candidates {
    textons: [u16; LANES],
    distances: [f32; LANES],
}

impl Candidates {
    /// The nearest, if each texton counts as farther by its bias.
    #[inline(always)]
    pub fn nearest(&self, biases: &[f32]) -> usize {
        let far = |l: usize| self.distances[l] + biases[usize::from(self.textons[l])];
        let nearer = |best: (usize, f32), l| if far(l) < best.1 { (l, far(l)) } else { best };
        self.textons[(0..LANES).fold((0, f32::INFINITY), nearer).0].into()
    }
}

/// The textons' means, laid out for finding the nearest.
pub struct Search {
    /// Each feature's coefficient, and the weight of its squared difference.
    pub features: [(usize, f32); FEATURES],
    /// By vector of textons: half their weighted squares, and then each weighted feature.
    vectors: Vec<[[f32; LANES]; FEATURES + 1]>,
}

impl Search {
    /// For textons of these `means`, among patches of this total `variance`.
    pub fn new(means: &[Patch], variance: &Patch) -> Self {
        let mut order: Vec<_> = (0..AREA).collect();
        order.sort_by(|&a, &b| variance[b].total_cmp(&variance[a]));
        // Unweighted, brightness would rule; with all features alike, noise would.
        let weight = |c: usize| 1.0 / (variance[c] + 1e-6).sqrt().sqrt();
        let features = std::array::from_fn(|i| (order[i], weight(order[i])));
        let spare = std::array::from_fn(|i| [if i == 0 { f32::INFINITY } else { 0.0 }; LANES]);
        let mut vectors = vec![spare; means.len().div_ceil(LANES).next_multiple_of(ABREAST)];
        for (texton, mean) in means.iter().enumerate() {
            let (vector, l) = (&mut vectors[texton / LANES], texton % LANES);
            vector[0][l] = features.iter().map(|&(c, w)| w * mean[c] * mean[c] / 2.0).sum();
            features.iter().zip(&mut vector[1..]).for_each(|(&(c, w), row)| row[l] = w * mean[c]);
        }
        Self { features, vectors }
    }

    /// Biases of 0, for all the lanes.
    pub fn unbiased(&self) -> Vec<f32> {
        vec![0.0; self.vectors.len() * LANES]
    }

    /// The nearest texton in each lane, with these biases.
    #[inline(always)]
    pub fn candidates(&self, coefficients: &Patch, biases: &[f32]) -> Candidates {
        let (mut least, mut best) = ([f32::INFINITY; LANES], [0_u32; LANES]);
        for (i, vectors) in self.vectors.as_chunks::<ABREAST>().0.iter().enumerate() {
            let mut sums = [[0.0; LANES]; ABREAST];
            for (f, &(c, _)) in self.features.iter().enumerate() {
                for v in 0..ABREAST {
                    sums[v] = lanes(|l| sums[v][l] + coefficients[c] * vectors[v][f + 1][l]);
                }
            }
            for v in 0..ABREAST {
                let first = (i * ABREAST + v) * LANES;
                let biases = &biases[first..][..LANES];
                let far = lanes(|l| vectors[v][0][l] - sums[v][l] + biases[l]);
                best = lanes(|l| if far[l] < least[l] { (first + l) as u32 } else { best[l] });
                least = lanes(|l| if far[l] < least[l] { far[l] } else { least[l] });
            }
        }
        let distances = lanes(|l| least[l] - biases[best[l] as usize]);
        Candidates { textons: lanes(|l| best[l] as u16), distances }
    }
}

/// Sums over some patches.
#[derive(Clone, Copy)]
pub struct Moments {
    pub count: f64,
    sums: [f64; AREA],
    squares: [f64; AREA],
}

impl Moments {
    pub const NONE: Self = Self { count: 0.0, sums: [0.0; AREA], squares: [0.0; AREA] };

    /// Counts, as `weight` patches, some with this mean and variance.
    #[inline(always)]
    pub fn add(&mut self, weight: f32, mean: &Patch, variance: &Patch) {
        let weight = f64::from(weight);
        self.count += weight;
        for c in 0..AREA {
            let mean = f64::from(mean[c]);
            self.sums[c] += weight * mean;
            self.squares[c] += weight * (mean * mean + f64::from(variance[c]));
        }
    }

    pub fn mean(&self) -> Patch {
        self.sums.map(|sum| (sum / self.count) as f32)
    }

    pub fn variance(&self) -> Patch {
        let square = |c: usize| self.squares[c] - self.sums[c] * self.sums[c] / self.count;
        std::array::from_fn(|c| (square(c) / self.count).max(0.0) as f32)
    }
}

impl Textons {
    /// Finds up to `count` textons in patches of greys, which must come in no order.
    pub fn learn(greys: &[Patch], count: usize, monitor: &Monitor) -> Result<Self> {
        let (cosines, mut all) = (Cosines::default(), Moments::NONE);
        let patches: Vec<_> = greys.iter().map(|patch| cosines.forward(patch)).collect();
        for patch in &patches {
            all.add(1.0, patch, &[0.0; AREA]);
        }
        let (mut means, mut kinds) = (patches[..count].to_vec(), vec![]);
        for _ in 0..ROUNDS {
            monitor.check()?;
            let search = Search::new(&means, &all.variance());
            let biases = search.unbiased();
            let nearest = |p: &Patch| vectorised!(search.candidates(p, &biases).nearest(&biases));
            kinds = vec![Moments::NONE; means.len()];
            for (i, patch) in
                patches.par_iter().map(nearest).collect::<Vec<_>>().iter().zip(&patches)
            {
                kinds[*i].add(1.0, patch, &[0.0; AREA]);
            }
            kinds.retain(|kind| kind.count > 0.0);
            means = kinds.iter().map(Moments::mean).collect();
        }
        let frequencies = kinds.iter().map(|kind| (kind.count / all.count) as f32).collect();
        Ok(Self { frequencies, means, variances: kinds.iter().map(Moments::variance).collect() })
    }

    /// Each coefficient's variance over all patches.
    pub fn variance(&self) -> Patch {
        let mut all = Moments::NONE;
        for (i, &frequency) in self.frequencies.iter().enumerate() {
            all.add(frequency, &self.means[i], &self.variances[i]);
        }
        all.variance()
    }
}
