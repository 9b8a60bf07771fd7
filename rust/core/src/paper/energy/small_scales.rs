//! The smallest scales, where ln Ω is far from quadratic.
//!
//! A flip reaches few windows here, so what each pixel's flip would do can be kept up to date.

use wide::f64x2;

use super::Swap;
use super::counts::Counts;
use super::estimate::count_windows;
use super::gains::tabulate;
use super::scale::Scale;
use crate::entropy::windows::{Block, SummedArea, find_windows};
use crate::grid::{Grid, WHITE};
use crate::vector::{LANES, lanes, prefetch, vectorised};

/// How many scales count as small. They start at 2.
pub const SMALL: usize = LANES;
/// Entropies are whole multiples of this, so that updates cannot drift. Their sums stay under 2³⁰.
const QUANTUM: f64 = 1.0 / 65536.0;
/// More than the totals of whites that one swap can reach.
const MEMO: usize = 256;

/// More than the counts of a small window. The last ones stand for windows that are not there.
const COUNTS: usize = 128;
/// The pixels of a row that the windows over one pixel can hold.
const SPAN: usize = 2 * SMALL + 1;

/// The two entropies in one integer, which adds both at once: the spatial one plus 2³² times the
/// compositional one.
type Quanta = i64;

/// What a window adds to the gains of a black pixel in it, and of a white one.
type Contribution = [Quanta; 2];

/// By scale, the entropies with a pixel white less those with it black.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct FlipGains([Quanta; SMALL]);

/// The reference states for a total of `whites`.
#[derive(Clone, Copy)]
struct Reference {
    whites: u64,
    highest: f64x2,
    per_range: f64x2,
}

struct Table {
    /// By a window's count.
    contributions: [Contribution; COUNTS],
    /// A quantum's effect on the mean entropy.
    weight: f64,
    memo: [Reference; MEMO],
}

pub struct SmallScales {
    /// Both have [`SPAN`] spare entries.
    colours: Vec<u8>,
    flip_gains: Vec<FlipGains>,
    tables: Vec<Table>,
}

impl Table {
    fn new(scale: &Scale) -> Self {
        let gains = tabulate(scale.k, 0..(scale.k * scale.k) as u32);
        let at = |count: Option<usize>| {
            let gain = count.and_then(|count| gains.get(count)).unwrap_or(&[0.0; 2]);
            let [s, g] = gain.map(|entropy| (entropy / QUANTUM).round() as Quanta);
            s + (g << 32)
        };
        let contribution = |count: usize| [at(Some(count)), at(count.checked_sub(1))];
        Self {
            contributions: std::array::from_fn(contribution),
            weight: QUANTUM / scale.windows as f64,
            memo: [Reference { whites: u64::MAX, highest: f64x2::ZERO, per_range: f64x2::ZERO };
                MEMO],
        }
    }

    /// Four times the spatial and the compositional energy, after the whites rise by `net` and the
    /// entropies by `quanta`.
    #[inline(always)]
    fn squares(&mut self, scale: &Scale, net: i32, quanta: Quanta) -> f64x2 {
        let quanta = [quanta as i32, ((quanta + (1 << 31)) >> 32) as i32];
        let whites = scale.now.whites.wrapping_add_signed(net.into());
        let reference = &mut self.memo[whites as usize % MEMO];
        if reference.whites != whites {
            *reference = Reference::new(scale, whites);
        }
        let [[s_delta, s_complexity], [g_delta, g_complexity]] = scale.target;
        let entropy =
            f64x2::new(scale.now.entropy) + f64x2::new(quanta.map(f64::from)) * self.weight;
        let delta = reference.highest - entropy;
        let complexity = delta - delta * delta * reference.per_range;
        let errors = [
            delta - f64x2::new([s_delta, g_delta]),
            complexity - f64x2::new([s_complexity, g_complexity]),
        ];
        errors[0] * errors[0] + errors[1] * errors[1]
    }
}

impl Reference {
    #[cold]
    fn new(scale: &Scale, whites: u64) -> Self {
        let bounds = scale.references.extremes(whites).bounds;
        let per_range = bounds.map(|b| if b.is_empty() { 0.0 } else { 1.0 / b.range() });
        Self { whites, highest: bounds.map(|b| b.highest).into(), per_range: per_range.into() }
    }
}

impl SmallScales {
    pub fn new(image: &Grid, counts: &Counts, scales: &[Scale]) -> Self {
        let mut small_scales = Self {
            colours: [&image.cells[..], &[0; SPAN]].concat(),
            flip_gains: vec![FlipGains::default(); image.cells.len() + SPAN],
            tables: scales.iter().take(SMALL).map(Table::new).collect(),
        };
        vectorised!(for k in 2..small_scales.tables.len() + 2 {
            let pieces = |length: usize| {
                (0..=length - k).step_by(k).map(move |at| at..(length - k + 1).min(at + k))
            };
            for rows in pieces(counts.height) {
                for columns in pieces(counts.width) {
                    small_scales.spread_at(counts, k, [rows.clone(), columns], None);
                }
            }
        });
        small_scales
    }

    #[inline(always)]
    pub fn prefetch(&self, pixel: usize) {
        prefetch(&self.flip_gains[pixel]);
    }

    /// Prefetches the gains that a flip of (y, x) changes.
    #[inline(always)]
    pub fn prefetch_around(&self, counts: &Counts, [y, x]: [usize; 2]) {
        for y in y.saturating_sub(SMALL)..counts.height.min(y + SMALL + 1) {
            let first = y * counts.width + x.saturating_sub(SMALL);
            self.flip_gains[first..][..SPAN].iter().for_each(prefetch);
        }
    }

    /// The change in energy at the small scales, exact but for the rounding to quanta.
    #[inline(always)]
    pub fn energy_change(&mut self, area: &SummedArea, scales: &[Scale], swap: Swap) -> f64 {
        let Swap { black, white } = swap;
        let flip_gains = |[y, x]: [usize; 2]| &self.flip_gains[y * area.width + x].0;
        let (up, down) = (flip_gains(black), flip_gains(white));
        let mut quanta = lanes(|l| up[l] - down[l]);
        if black[0].abs_diff(white[0]).max(black[1].abs_diff(white[1])) <= SMALL {
            self.spare_shared(area, swap, &mut quanta);
        }
        let k = lanes(|l| l as i32 + 2);
        let rows = count_windows(black[0], white[0], area.height, &k);
        let columns = count_windows(black[1], white[1], area.width, &k);
        let net = lanes(|l| rows[0][l] * columns[0][l] - rows[1][l] * columns[1][l]);
        let (mut squares, mut now) = (f64x2::ZERO, 0.0);
        for (l, (table, scale)) in (0..SMALL).zip(self.tables.iter_mut().zip(scales)) {
            squares += table.squares(scale, net[l], quanta[l]);
            now += scale.now.energy;
        }
        let [spatial, compositional] = squares.to_array();
        (spatial + compositional) / 4.0 - now
    }

    /// Takes out of `quanta` the windows that hold both pixels, for these do not change.
    fn spare_shared(&self, area: &SummedArea, swap: Swap, quanta: &mut [Quanta; SMALL]) {
        for ((table, quanta), k) in self.tables.iter().zip(quanta).zip(2..) {
            let shared = |axis: usize, length: usize| {
                let (a, b) = (swap.black[axis], swap.white[axis]);
                find_windows(a.max(b), k, length).start..find_windows(a.min(b), k, length).end
            };
            for y in shared(0, area.height) {
                for x in shared(1, area.width) {
                    let [up, down] = table.contributions[area.content(k, y, x) as usize];
                    *quanta += down - up;
                }
            }
        }
    }

    /// Follows the flip of (y, x) by `step`, which `counts` already have.
    #[inline(always)]
    pub fn flip(&mut self, counts: &Counts, [y, x]: [usize; 2], step: i32) {
        let pixel = y * counts.width + x;
        // A pixel's gains do not depend on its own colour.
        let own = self.flip_gains[pixel];
        for k in 2..self.tables.len() + 2 {
            let over = [find_windows(y, k, counts.height), find_windows(x, k, counts.width)];
            self.spread_at(counts, k, over, Some(step));
        }
        self.flip_gains[pixel] = own;
        self.colours[pixel] ^= WHITE;
    }

    /// Loops of a fixed length are faster.
    #[inline(always)]
    fn spread_at(&mut self, counts: &Counts, k: usize, block: Block, step: Option<i32>) {
        match k {
            2 => self.spread::<2>(counts, block, step),
            3 => self.spread::<3>(counts, block, step),
            4 => self.spread::<4>(counts, block, step),
            5 => self.spread::<5>(counts, block, step),
            6 => self.spread::<6>(counts, block, step),
            7 => self.spread::<7>(counts, block, step),
            8 => self.spread::<8>(counts, block, step),
            _ => self.spread::<9>(counts, block, step),
        }
    }

    /// Adds the contributions of up to K × K windows of side K to the gains of their pixels. If
    /// their counts have just changed by a `step`, it takes away the contributions before that.
    #[inline(always)]
    fn spread<const K: usize>(
        &mut self,
        counts: &Counts,
        [rows, columns]: Block,
        step: Option<i32>,
    ) {
        let contributions = &self.tables[K - 2].contributions;
        // Row i sums, for each column of pixels, the windows over it in the first i rows.
        let (mut sums, mut i) = ([[[Contribution::default(); K]; 2]; SMALL + 2], 0);
        counts.strip(
            K,
            rows.clone(),
            columns.start,
            #[inline(always)]
            |doubled| {
                let (mut run, mut runs) = (Contribution::default(), [Contribution::default(); K]);
                for j in 0..K {
                    let count =
                        if j < columns.len() { usize::from(doubled[j] / 2) } else { COUNTS - 2 };
                    run = plus(run, contributions[count % COUNTS]);
                    if let Some(step) = step {
                        run = minus(run, contributions[count.wrapping_sub(step as usize) % COUNTS]);
                    }
                    runs[j] = run;
                }
                for j in 0..K {
                    sums[i + 1][0][j] = plus(sums[i][0][j], runs[j]);
                    sums[i + 1][1][j] = plus(sums[i][1][j], minus(run, runs[j]));
                }
                i += 1;
            },
        );
        for i in 0..rows.len() + K - 1 {
            let top = sums[(i + 1).saturating_sub(K)].as_flattened();
            let bottom = sums[rows.len().min(i + 1)].as_flattened();
            // Past the end of a row, all sums are 0.
            let first = (rows.start + i) * counts.width + columns.start;
            let flip_gains = &mut self.flip_gains[first..][..2 * K - 1];
            let colours = &self.colours[first..][..2 * K - 1];
            for j in 0..2 * K - 1 {
                let colour = usize::from(colours[j] & WHITE);
                flip_gains[j].0[K - 2] += bottom[j][colour].wrapping_sub(top[j][colour]);
            }
        }
    }
}

#[inline(always)]
fn plus(a: Contribution, b: Contribution) -> Contribution {
    [a[0].wrapping_add(b[0]), a[1].wrapping_add(b[1])]
}

#[inline(always)]
fn minus(a: Contribution, b: Contribution) -> Contribution {
    [a[0].wrapping_sub(b[0]), a[1].wrapping_sub(b[1])]
}
