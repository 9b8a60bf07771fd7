//! Networks of resistors. The current that leaves node i is `ground(i) uᵢ + Σⱼ gᵢⱼ (uᵢ − uⱼ)`.
//!
//! Taking differences first keeps the digits of a good conductor that floats in a poor one.
//!
//! ```
//! # use edrecon_core::conduction::network::{Graph, Network};
//! let mut pair = Graph::default();
//! pair.push(1.0, [(1, 2.0)]);
//! pair.push(0.0, [(0, 2.0)]);
//! assert_eq!(pair.outflow(0, |node| [3.0, 1.0][node]), 7.0);
//! ```

pub trait Network: Sync {
    fn nodes(&self) -> usize;

    /// A node's neighbours, each with the conductance to it. That may be 0.
    fn links(&self, node: usize) -> impl Iterator<Item = (usize, f64)>;

    /// The conductance from a node to the faces, whose potential is fixed.
    fn ground(&self, node: usize) -> f64;

    /// The current that leaves a node while the faces are at 0.
    #[inline(always)]
    fn outflow(&self, node: usize, potential: impl Fn(usize) -> f64) -> f64 {
        let own = potential(node);
        self.links(node).fold(self.ground(node) * own, |sum, (j, g)| sum + g * (own - potential(j)))
    }

    /// The sum of a node's conductances.
    fn diagonal(&self, node: usize) -> f64 {
        self.links(node).fold(self.ground(node), |sum, (_, g)| sum + g)
    }
}

/// A network of any form. It only preconditions, so single precision is enough.
#[derive(Default)]
pub struct Graph {
    nodes: Vec<Node>,
    links: Vec<(u32, f32)>,
}

struct Node {
    first: usize,
    count: u32,
    ground: f32,
}

impl Graph {
    /// Adds the next node.
    pub fn push(&mut self, ground: f64, links: impl IntoIterator<Item = (usize, f64)>) {
        let first = self.links.len();
        self.links.extend(links.into_iter().map(|(node, g)| (node as u32, g as f32)));
        let count = (self.links.len() - first) as u32;
        self.nodes.push(Node { first, count, ground: ground as f32 });
    }
}

impl Network for Graph {
    fn nodes(&self) -> usize {
        self.nodes.len()
    }

    #[inline(always)]
    fn links(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let Node { first, count, .. } = self.nodes[node];
        self.links[first..][..count as usize].iter().map(|&(node, g)| (node as usize, g.into()))
    }

    #[inline(always)]
    fn ground(&self, node: usize) -> f64 {
        self.nodes[node].ground.into()
    }
}
