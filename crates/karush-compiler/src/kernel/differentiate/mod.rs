//! The Jacobian and Hessian of a kernel, by whichever mode takes the fewest operations.

mod modes;
mod network;

use super::{Derivatives, Kernel};
use crate::expr::Expr;
use modes::{Matrices, Mode};
use network::{Accumulator, Network};

/// The work that the first round allows each mode. It is raised until one of them finishes.
const FIRST_LIMIT: usize = 1 << 15;

impl Kernel {
    /// The derivatives by the first `active` inputs. The others are parameters.
    pub fn differentiate(&self, active: usize) -> Derivatives {
        let mut kernel = self.simplified();
        let network = Network::new(&mut kernel, active);
        let mut limit = FIRST_LIMIT;
        loop {
            let finished = Mode::ALL.into_iter().filter_map(|mode| {
                let mut kernel = kernel.clone();
                let sums = &mut Accumulator { graph: &mut kernel.graph, work: 0, limit };
                let matrices = mode.apply(&network, sums)?;
                Some(Derivatives::new(kernel, matrices))
            });
            if let Some(best) = finished.min_by_key(|derivatives| derivatives.kernel.cost()) {
                return best;
            }
            limit *= 4;
        }
    }
}

impl Derivatives {
    fn new(mut kernel: Kernel, matrices: Matrices) -> Self {
        kernel.inputs += kernel.outputs.len();
        kernel.outputs.clear();
        let [jacobian, hessian] = matrices.map(|rows| {
            let mut pattern = Vec::new();
            for (i, row) in rows.into_iter().enumerate() {
                for (j, entry) in row.into_iter().filter(|&(_, entry)| entry != Expr::ZERO) {
                    pattern.push((i, j));
                    kernel.outputs.push(entry);
                }
            }
            pattern
        });
        Self { kernel, jacobian, hessian }
    }
}
