//! The smallest scales, where ln Ω is far from quadratic.
//!
//! A flip reaches few windows here, so what each pixel's flip would do can be kept up to date.

use super::Swap;
use super::estimate::count_windows;
use super::gains::{Pair, tabulate};
use super::scale::Scale;
use crate::entropy::windows::{Block, SummedArea, find_windows};
use crate::grid::{Grid, WHITE};
use crate::vector::{LANES, lanes};

/// How many scales count as small. They start at 2.
pub const SMALL: usize = LANES;
/// Entropies are whole multiples of this, so that updates cannot drift. Their sums stay under 2³⁰.
const QUANTUM: f64 = 1.0 / 65536.0;
/// More than the totals of whites that one swap can reach.
const MEMO: usize = 256;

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
    highest: Pair,
    per_range: Pair,
}

struct Table {
    /// By a window's count.
    contributions: Vec<Contribution>,
    /// A quantum's effect on the mean entropy.
    weight: f64,
    memo: [Reference; MEMO],
}

pub struct SmallScales {
    image: Grid,
    flip_gains: Vec<FlipGains>,
    tables: Vec<Table>,
    scratch: Vec<Contribution>,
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
            contributions: (0..=gains.len()).map(contribution).collect(),
            weight: QUANTUM / scale.windows as f64,
            memo: [Reference { whites: u64::MAX, highest: [0.0; 2], per_range: [0.0; 2] }; MEMO],
        }
    }

    /// The change in energy when the whites rise by `net`, and the entropies by `quanta`.
    #[inline(always)]
    fn energy_change(&mut self, scale: &Scale, net: i32, quanta: Quanta) -> f64 {
        let quanta = [quanta as i32, ((quanta + (1 << 31)) >> 32) as i32];
        let whites = scale.now.whites.wrapping_add_signed(net.into());
        let reference = &mut self.memo[whites as usize % MEMO];
        if reference.whites != whites {
            *reference = Reference::new(scale, whites);
        }
        let mut squares = [0.0; 2];
        for x in 0..2 {
            let entropy = scale.now.entropy[x] + f64::from(quanta[x]) * self.weight;
            let delta = reference.highest[x] - entropy;
            let complexity = delta - delta * delta * reference.per_range[x];
            let errors = [delta - scale.target[x][0], complexity - scale.target[x][1]];
            squares[x] = errors[0] * errors[0] + errors[1] * errors[1];
        }
        (squares[0] + squares[1]) / 4.0 - scale.now.energy
    }
}

impl Reference {
    #[cold]
    fn new(scale: &Scale, whites: u64) -> Self {
        let bounds = scale.references.bounds(whites);
        let per_range = bounds.map(|b| if b.is_empty() { 0.0 } else { 1.0 / b.range() });
        Self { whites, highest: bounds.map(|b| b.highest), per_range }
    }
}

impl SmallScales {
    pub fn new(image: &Grid, area: &SummedArea, scales: &[Scale]) -> Self {
        let mut small_scales = Self {
            image: image.clone(),
            flip_gains: vec![FlipGains::default(); image.cells.len()],
            tables: scales.iter().take(SMALL).map(Table::new).collect(),
            scratch: vec![Contribution::default(); (area.height + 2) * area.width],
        };
        for l in 0..small_scales.tables.len() {
            let all = [0..area.height - l - 1, 0..area.width - l - 1];
            small_scales.spread(area, l, all, |contributions, count| contributions[count]);
        }
        small_scales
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
        let mut change = 0.0;
        for (l, (table, scale)) in (0..SMALL).zip(self.tables.iter_mut().zip(scales)) {
            change += table.energy_change(scale, net[l], quanta[l]);
        }
        change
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

    /// Follows the flip of (y, x) by `step`, which `area` already has.
    #[inline(always)]
    pub fn flip(&mut self, area: &SummedArea, [y, x]: [usize; 2], step: i32) {
        let pixel = y * area.width + x;
        // A pixel's gains do not depend on its own colour.
        let own = self.flip_gains[pixel];
        // The largest first, so that the cache fetches whole rows at once.
        for l in (0..self.tables.len()).rev() {
            let over = [find_windows(y, l + 2, area.height), find_windows(x, l + 2, area.width)];
            self.spread(area, l, over, |contributions, count| {
                minus(
                    contributions[count],
                    contributions[count.wrapping_add_signed(-step as isize)],
                )
            });
        }
        self.flip_gains[pixel] = own;
        self.image.cells[pixel] ^= WHITE;
    }

    /// Adds the `contribution` of each window in a block to the gains of its pixels.
    #[inline(always)]
    fn spread(
        &mut self,
        area: &SummedArea,
        l: usize,
        [rows, columns]: Block,
        contribution: impl Fn(&[Contribution], usize) -> Contribution,
    ) {
        let (k, contributions) = (l + 2, &self.tables[l].contributions);
        let length = columns.len() + k - 1;
        // Row i sums, for each column of pixels, the windows over it in the first i rows.
        let (line, sums) = self.scratch.split_at_mut(length);
        line.fill(Contribution::default());
        sums[..length].fill(Contribution::default());
        for (i, y) in rows.clone().enumerate() {
            for (entry, count) in line.iter_mut().zip(area.row(k, y, columns.clone())) {
                *entry = contribution(contributions, count as usize);
            }
            let (above, here) = sums[i * length..][..2 * length].split_at_mut(length);
            let mut run = Contribution::default();
            for j in 0..length {
                run = plus(run, line[j]);
                if j >= k {
                    run = minus(run, line[j - k]);
                }
                here[j] = plus(above[j], run);
            }
        }
        for i in 0..rows.len() + k - 1 {
            let top = &sums[(i + 1).saturating_sub(k) * length..][..length];
            let bottom = &sums[rows.len().min(i + 1) * length..][..length];
            let first = (rows.start + i) * area.width + columns.start;
            let flip_gains = &mut self.flip_gains[first..][..length];
            let colours = &self.image.cells[first..][..length];
            for j in 0..length {
                let colour = usize::from(colours[j] & WHITE);
                flip_gains[j].0[l] += bottom[j][colour].wrapping_sub(top[j][colour]);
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
