//! Coarsening a network, by joining nodes that will have nearly one potential.
//!
//! An aggregate grows along the strongest links. So it follows pores and the short side of a
//! voxel, and never joins two good conductors through a poor one.
//!
//! ```
//! # use edrecon_core::{conduction::{aggregation::Aggregates, voxels::Voxels}, grid::Grid};
//! # use edrecon_core::runs::Monitor;
//! let column = Grid { shape: [5, 1, 1], cells: vec![0, 0, 1, 0, 0] };
//! let voxels = Voxels::new(&column, &[1.0, 1e-6], [1.0; 3]);
//! assert_eq!(Aggregates::new(&voxels, &Monitor::default()).unwrap().of, [0, 0, 0, 1, 1]);
//! ```

use std::hint::select_unpredictable;

use super::network::{Graph, Network};
use crate::Result;
use crate::runs::Monitor;

/// An aggregate stops growing at this many nodes: a cube of voxels.
const SIZE: usize = 8;
/// A link is strong if it has this fraction of the diagonal at its weaker end.
const STRONG: f64 = 1.0 / 12.0;
const FREE: u32 = u32::MAX;

pub struct Aggregates {
    /// The aggregate of each node.
    pub of: Vec<u32>,
    /// The nodes in order of their aggregates, and where each aggregate starts among them.
    members: Vec<u32>,
    starts: Vec<u32>,
}

impl Aggregates {
    pub fn new(network: &impl Network, monitor: &Monitor) -> Result<Self> {
        let mut of = vec![FREE; network.nodes()];
        let diagonals: Vec<f32> = (0..of.len()).map(|i| network.diagonal(i) as f32).collect();
        // The largest diagonal in each aggregate.
        let (mut largest, mut front) = (Vec::<f32>::new(), Front::new(of.len()));
        for seed in 0..of.len() {
            if of[seed] != FREE {
                continue;
            }
            monitor.check()?;
            let (mut next, mut size, mut diagonal) = (Some(seed), 0, diagonals[seed]);
            front.clear();
            while let Some(node) = next {
                (of[node], diagonal) = (largest.len() as u32, diagonal.max(diagonals[node]));
                size += 1;
                if size == SIZE {
                    break;
                }
                for (other, g) in network.links(node) {
                    if of[other] == FREE {
                        front.add(other, g, diagonals[other]);
                    }
                }
                next = front.take_strongest(diagonal);
            }
            // A node that is left alone joins a neighbour's aggregate.
            let hosts = network.links(seed).filter(|&(j, g)| {
                let theirs = largest.get(of[j] as usize);
                theirs.is_some_and(|&theirs| is_strong(g, diagonals[seed], theirs))
            });
            if let Some(host) = (size == 1).then(|| find_strongest(hosts)).flatten() {
                of[seed] = of[host];
                largest[of[host] as usize] = largest[of[host] as usize].max(diagonal);
            } else {
                largest.push(diagonal);
            }
        }
        Ok(Self::sorted(of, largest.len()))
    }

    fn sorted(of: Vec<u32>, count: usize) -> Self {
        let mut starts = vec![0; count + 1];
        for &aggregate in &of {
            starts[aggregate as usize] += 1;
        }
        for i in 0..count {
            starts[i + 1] += starts[i];
        }
        let mut members = vec![0; of.len()];
        for (node, &aggregate) in of.iter().enumerate().rev() {
            starts[aggregate as usize] -= 1;
            members[starts[aggregate as usize] as usize] = node as u32;
        }
        Self { of, members, starts }
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn members(&self, aggregate: usize) -> impl Iterator<Item = usize> {
        let places = self.starts[aggregate] as usize..self.starts[aggregate + 1] as usize;
        self.members[places].iter().map(|&node| node as usize)
    }

    /// The network in which each aggregate is shorted into one node.
    pub fn shorted(&self, network: &impl Network, monitor: &Monitor) -> Result<Graph> {
        let (mut graph, mut sums, mut met) = (Graph::default(), vec![0.0; self.count()], vec![]);
        for aggregate in 0..self.count() {
            monitor.check()?;
            let mut ground = 0.0;
            sums[aggregate] = 1.0; // as if met already, which spares a branch that is hard to predict
            for node in self.members(aggregate) {
                ground += network.ground(node);
                for (other, g) in network.links(node) {
                    let other = self.of[other] as usize;
                    met.push(other);
                    met.truncate(met.len() - usize::from(sums[other] != 0.0));
                    sums[other] += g;
                }
            }
            sums[aggregate] = 0.0;
            graph.push(ground, met.drain(..).map(|j| (j, std::mem::take(&mut sums[j]))));
        }
        Ok(graph)
    }
}

/// The free nodes around the aggregate that grows.
struct Front {
    /// Each with its conductance to the aggregate, and its diagonal.
    nodes: Vec<(u32, f64, f32)>,
    /// Where each node of the network stands among those, if it does.
    places: Vec<u32>,
}

impl Front {
    fn new(nodes: usize) -> Self {
        Self { nodes: vec![], places: vec![FREE; nodes] }
    }

    fn clear(&mut self) {
        self.nodes.drain(..).for_each(|(node, ..)| self.places[node as usize] = FREE);
    }

    #[inline(always)]
    fn add(&mut self, node: usize, g: f64, diagonal: f32) {
        if let Some(known) = self.nodes.get_mut(self.places[node] as usize) {
            known.1 += g;
        } else {
            self.places[node] = self.nodes.len() as u32;
            self.nodes.push((node as u32, g, diagonal));
        }
    }

    /// Among equals the first, which is nearest to the seed.
    #[inline(always)]
    fn take_strongest(&mut self, largest: f32) -> Option<usize> {
        let mut best = (usize::MAX, -1.0);
        for (place, &(_, g, diagonal)) in self.nodes.iter().enumerate() {
            let (strong, better) = (is_strong(g, diagonal, largest), g > best.1);
            best = select_unpredictable(strong && better, (place, g), best);
        }
        let (node, g, _) = self.nodes.get_mut(best.0)?;
        *g = f64::NEG_INFINITY;
        Some(*node as usize)
    }
}

#[inline(always)]
fn is_strong(g: f64, own: f32, other: f32) -> bool {
    g >= STRONG * f64::from(if own < other { own } else { other })
}

fn find_strongest(links: impl Iterator<Item = (usize, f64)>) -> Option<usize> {
    links.reduce(|best, link| if link.1 > best.1 { link } else { best }).map(|link| link.0)
}
