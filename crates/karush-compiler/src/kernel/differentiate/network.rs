//! The chain rule as linear algebra on a graph.
//!
//! Let `tᵥ` be the gradient of vertex `v` by the inputs. Then `tᵥ = Σ slope(v, u) · tᵤ`, the Jacobian
//! is the `t` of the output vertices, and the Hessian of the weighted outputs is
//! `Σ curvature(u, v) · tᵤ tᵥᵀ`, where each operation adds its second derivatives times its adjoint.
//! Eliminating a vertex substitutes its `t` into both, which leaves both unchanged.

use crate::expr::derivative::{Sparse, Tape};
use crate::expr::{Expr, Graph, Node};
use crate::kernel::Kernel;
use std::collections::BTreeSet;
use std::ops::Range;

/// The vertices are the inputs, the intermediates (operands first) and the outputs.
#[derive(Clone)]
pub(super) struct Network {
    /// The slopes of each vertex by its operands.
    pub slopes: Vec<Sparse>,
    pub users: Vec<BTreeSet<usize>>,
    /// The rows of a symmetric matrix.
    pub curvatures: Vec<Sparse>,
    pub intermediates: Range<usize>,
}

/// Builds sums of products in a graph, and counts them against a limit.
pub(super) struct Accumulator<'a> {
    pub graph: &'a mut Graph,
    pub work: usize,
    pub limit: usize,
}

impl Accumulator<'_> {
    /// `vector[index] += a · b`.
    pub fn add(&mut self, vector: &mut Sparse, index: usize, a: Expr, b: Expr) -> Expr {
        self.work += 1;
        let (total, product) = (vector.entry(index).or_insert(Expr::ZERO), self.graph.times(a, b));
        *total = self.graph.plus(*total, product);
        *total
    }

    /// `vector += scale · source`, for the first `length` entries.
    pub fn add_scaled(&mut self, vector: &mut Sparse, scale: Expr, source: &Sparse, length: usize) {
        for (&index, &entry) in source.range(..length) {
            self.add(vector, index, scale, entry);
        }
    }

    /// `None` once the work is over the limit.
    pub fn proceed(&self) -> Option<()> {
        (self.work <= self.limit).then_some(())
    }
}

impl Network {
    /// The network of `kernel`'s first `active` inputs. The weights become further inputs.
    pub fn new(kernel: &mut Kernel, active: usize) -> Self {
        let mut input = |index: usize| kernel.graph.insert(Node::Input(index as u32));
        let leaves: Vec<Expr> = (0..active).map(&mut input).collect();
        let weights: Vec<Expr> =
            (0..kernel.outputs.len()).map(|k| input(kernel.inputs + k)).collect();
        let tape = Tape::record(&mut kernel.graph, &kernel.outputs, &leaves);
        let intermediates = active..tape.vertices.len();
        let size = intermediates.end + weights.len();
        let mut network = Self {
            slopes: vec![Sparse::new(); size],
            users: vec![BTreeSet::new(); size],
            curvatures: vec![Sparse::new(); size],
            intermediates: intermediates.clone(),
        };
        let sums = &mut Accumulator { graph: &mut kernel.graph, work: 0, limit: usize::MAX };
        let mut adjoints = Sparse::new();
        for (k, output) in kernel.outputs.iter().enumerate() {
            if let Some(&vertex) = tape.positions.get(output) {
                network.add_slope(sums, (intermediates.end + k, vertex), Expr::ONE, Expr::ONE);
                sums.add(&mut adjoints, vertex, weights[k], Expr::ONE);
            }
        }
        for vertex in intermediates.rev() {
            let Some(adjoint) = adjoints.remove(&vertex) else { continue };
            for &(operand, slope) in &tape.vertices[vertex].slopes {
                network.add_slope(sums, (vertex, operand), slope, Expr::ONE);
            }
            sums.add_scaled(&mut adjoints, adjoint, &network.slopes[vertex], usize::MAX);
            for &(u, v, curvature) in &tape.vertices[vertex].curvatures {
                network.add_curvature(sums, (u, v), adjoint, curvature);
            }
        }
        network.join_sums(sums);
        network
    }

    pub fn inputs(&self) -> usize {
        self.intermediates.start
    }

    pub fn outputs(&self) -> Range<usize> {
        self.intermediates.end..self.slopes.len()
    }

    fn add_slope(
        &mut self,
        sums: &mut Accumulator,
        (user, operand): (usize, usize),
        a: Expr,
        b: Expr,
    ) {
        sums.add(&mut self.slopes[user], operand, a, b);
        self.users[operand].insert(user);
    }

    fn add_curvature(&mut self, sums: &mut Accumulator, (u, v): (usize, usize), a: Expr, b: Expr) {
        let total = sums.add(&mut self.curvatures[u], v, a, b);
        self.curvatures[v].insert(u, total);
    }

    /// About the number of products that eliminating `vertex` takes.
    pub fn pairs(&self, vertex: usize) -> usize {
        let (operands, row) = (self.slopes[vertex].len(), &self.curvatures[vertex]);
        let among_operands = if row.contains_key(&vertex) { operands / 2 } else { 0 };
        operands * (self.users[vertex].len() + row.len() + among_operands)
    }

    /// Connects the users of `vertex` to its operands, and pushes its curvatures on to those.
    pub fn eliminate(&mut self, sums: &mut Accumulator, vertex: usize) {
        let slopes = std::mem::take(&mut self.slopes[vertex]);
        for &operand in slopes.keys() {
            self.users[operand].remove(&vertex);
        }
        for user in std::mem::take(&mut self.users[vertex]) {
            let outer = self.slopes[user].remove(&vertex).expect("users mirror slopes");
            for (&operand, &inner) in &slopes {
                self.add_slope(sums, (user, operand), outer, inner);
            }
        }
        let mut row = std::mem::take(&mut self.curvatures[vertex]);
        let diagonal = row.remove(&vertex);
        for &other in row.keys() {
            self.curvatures[other].remove(&vertex);
        }
        self.push_curvatures(sums, &slopes, &row, diagonal);
    }

    /// Adds `s rᵀ + r sᵀ + d s sᵀ` for the slopes `s`, as `s (r + d s)ᵀ + r sᵀ`.
    fn push_curvatures(&mut self, sums: &mut Accumulator, s: &Sparse, r: &Sparse, d: Option<Expr>) {
        let mut extended = r.clone();
        if let Some(d) = d {
            sums.add_scaled(&mut extended, d, s, usize::MAX);
        }
        for (&u, &slope) in s.iter().filter(|_| !extended.is_empty()) {
            for (&v, &entry) in &extended {
                let plain = r.get(&v).copied();
                let entry = match plain {
                    Some(plain) if v == u => sums.graph.plus(plain, entry),
                    _ if v <= u || !s.contains_key(&v) => entry,
                    Some(plain) => plain,
                    None => continue,
                };
                self.add_curvature(sums, (u, v), slope, entry);
            }
        }
    }
}
