//! Flexible conjugate gradients, preconditioned by aggregation multigrid.
//!
//! The preconditioner is a Gauss–Seidel sweep, a correction from the coarser network, and a sweep
//! back. That correction is two steps of the same method, which makes a K-cycle.
//!
//! ```
//! # use edrecon_core::{conduction::{multigrid::Solver, network::Graph}, runs::Monitor};
//! let (mut resistor, monitor) = (Graph::default(), Monitor::default());
//! resistor.push(4.0, []);
//! let mut solver = Solver::new(resistor, vec![0.0], &monitor).unwrap();
//! solver.residual[0] = 2.0;
//! solver.step(true, &monitor).unwrap();
//! assert_eq!(solver.potential, [0.5]);
//! ```

use std::ops::Range;

use rayon::prelude::*;

use super::aggregation::Aggregates;
use super::network::{Graph, Network};
use super::{CHUNK, sum_chunks};
use crate::Result;
use crate::runs::Monitor;

/// A second step on a coarser network is affordable if that is this many times smaller.
const SHRINKAGE: usize = 3;

pub struct Solver<N> {
    pub network: N,
    pub potential: Vec<f64>,
    /// The current that enters each node and does not leave it.
    pub residual: Vec<f64>,
    /// The preconditioned residual.
    correction: Vec<f64>,
    direction: Vec<f64>,
    /// The currents that `direction` drives, and the power that they dissipate.
    response: Vec<f64>,
    curvature: f64,
    inverse_diagonal: Vec<f32>,
    /// No link joins nodes whose numbers are further apart.
    bandwidth: usize,
    coarser: Option<(Aggregates, Box<Solver<Graph>>)>,
}

impl<N: Network> Solver<N> {
    pub fn new(network: N, potential: Vec<f64>, monitor: &Monitor) -> Result<Self> {
        let (n, aggregates) = (network.nodes(), Aggregates::new(&network, monitor)?);
        let mut coarser = None;
        if aggregates.count() < n {
            let graph = aggregates.shorted(&network, monitor)?;
            let solver = Solver::new(graph, vec![0.0; aggregates.count()], monitor)?;
            coarser = Some((aggregates, Box::new(solver)));
        }
        let nodes = || (0..n).into_par_iter().with_min_len(CHUNK);
        let furthest = |i: usize| network.links(i).fold(0, |most, (j, _)| i.abs_diff(j).max(most));
        Ok(Self {
            potential,
            residual: vec![0.0; n],
            correction: vec![0.0; n],
            direction: vec![0.0; n],
            response: vec![0.0; n],
            curvature: 0.0,
            inverse_diagonal: nodes().map(|i| network.diagonal(i).recip() as f32).collect(),
            bandwidth: nodes().map(furthest).max().unwrap_or(0),
            coarser,
            network,
        })
    }

    /// Improves the potential, and returns by how much that lowers the power.
    /// A `fresh` step forgets the one before.
    pub fn step(&mut self, fresh: bool, monitor: &Monitor) -> Result<f64> {
        self.precondition(monitor)?;
        let Self { network, potential, residual, correction, direction, response, .. } = self;
        let fresh = fresh || self.curvature <= 0.0;
        let beta = if fresh { 0.0 } else { -dot(correction, response) / self.curvature };
        let slope = sum_chunks(direction.par_chunks_mut(CHUNK), |first, direction| {
            for (p, z) in direction.iter_mut().zip(&correction[first..]) {
                *p = z + beta * *p;
            }
            serial_dot(direction, &residual[first..])
        });
        self.curvature = sum_chunks(response.par_chunks_mut(CHUNK), |first, response| {
            let direction = &direction[..];
            for (node, q) in (first..).zip(&mut *response) {
                *q = network.outflow(node, |j| direction[j]);
            }
            serial_dot(response, &direction[first..])
        });
        let alpha = if self.curvature > 0.0 { slope / self.curvature } else { 0.0 };
        add_scaled(potential, alpha, direction);
        add_scaled(residual, -alpha, response);
        Ok(alpha * slope)
    }

    fn precondition(&mut self, monitor: &Monitor) -> Result<()> {
        monitor.check()?;
        self.correction.par_chunks_mut(CHUNK).for_each(|chunk| chunk.fill(0.0));
        self.sweep(false);
        if let Some((aggregates, coarse)) = &mut self.coarser {
            let (network, residual, z) = (&self.network, &self.residual[..], &self.correction[..]);
            coarse.residual.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, sums)| {
                for (aggregate, sum) in (chunk * CHUNK..).zip(sums) {
                    let mut left = 0.0;
                    for node in aggregates.members(aggregate) {
                        left += residual[node] - network.outflow(node, |j| z[j]);
                    }
                    *sum = left;
                }
            });
            coarse.potential.fill(0.0);
            coarse.step(true, monitor)?;
            if SHRINKAGE * aggregates.count() <= network.nodes() {
                coarse.step(false, monitor)?;
            }
            let pairs = self.correction.par_iter_mut().zip(&aggregates.of).with_min_len(CHUNK);
            pairs.for_each(|(z, &aggregate)| *z += coarse.potential[aggregate as usize]);
        }
        self.sweep(true);
        monitor.check()
    }

    /// Relaxes the even blocks of nodes and then the odd ones, or all of that `backward`.
    /// Blocks are so long that each has its neighbours to itself, whatever the threads.
    fn sweep(&mut self, backward: bool) {
        let Self { network, residual, inverse_diagonal, .. } = self;
        let (margin, n) = (self.bandwidth.max(CHUNK), network.nodes());
        let relax = |offset: usize, window: &mut [f64], first: usize| {
            let nodes = first..n.min(first + 2 * margin);
            relax(network, residual, inverse_diagonal, nodes, backward, window, offset);
        };
        for odd in [backward, !backward] {
            let start = if odd { margin } else { 3 * margin }.min(n);
            let (head, rest) = self.correction.split_at_mut(start);
            let windows = rest.par_chunks_mut(4 * margin).enumerate();
            let others = || {
                windows.for_each(|(i, window)| {
                    let offset = start + 4 * margin * i;
                    relax(offset, window, offset + margin);
                });
            };
            rayon::join(|| (!odd).then(|| relax(0, head, 0)), others);
        }
    }
}

/// Balances each of `nodes` in turn. `window` holds the potentials from node `offset` on.
#[inline(never)] // as arguments, the slices are known not to overlap
fn relax(
    network: &impl Network,
    sources: &[f64],
    factors: &[f32],
    nodes: Range<usize>,
    backward: bool,
    window: &mut [f64],
    offset: usize,
) {
    for i in 0..nodes.len() {
        let node = if backward { nodes.end - 1 - i } else { nodes.start + i };
        let left = sources[node] - network.outflow(node, |j| window[j - offset]);
        window[node - offset] += left * f64::from(factors[node]);
    }
}

fn serial_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut sums = [a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum(), 0.0, 0.0, 0.0];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_chunks(a.par_chunks(CHUNK), |first, a| serial_dot(a, &b[first..]))
}

fn add_scaled(to: &mut [f64], factor: f64, from: &[f64]) {
    to.par_iter_mut().zip(from).with_min_len(CHUNK).for_each(|(to, from)| *to += factor * from);
}
