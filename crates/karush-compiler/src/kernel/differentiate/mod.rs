//! The Jacobian and Hessian of a kernel, by whichever mode takes the fewest operations.

mod modes;
mod network;
mod preaccumulate;

use super::{Derivatives, Kernel};
use crate::expr::Expr;
use modes::{Matrices, Mode};
use network::{Accumulator, Network};

/// The work that the first round allows each mode. It is raised until one of them finishes.
const FIRST_LIMIT: usize = 1 << 15;

impl Kernel {
    /// The derivatives by the first `active` inputs. The others are parameters.
    pub fn differentiate(&self, active: usize) -> Derivatives {
        self.differentiate_within(active, usize::MAX).expect("work without a limit finishes")
    }

    /// [`Kernel::differentiate`], unless each way to do so takes more than `most` products.
    pub fn differentiate_within(&self, active: usize, most: usize) -> Option<Derivatives> {
        let mut kernel = self.simplified();
        let network = Network::new(&mut kernel, active);
        let first = FIRST_LIMIT.max(4 * network.slopes.len()).min(most);
        let raised = |&limit: &usize| (limit < most).then(|| limit.saturating_mul(4).min(most));
        std::iter::successors(Some(first), raised)
            .find_map(|limit| cheapest(&mut kernel.clone(), &network, limit))
    }
}

/// The best of the modes that finish within `limit`. They share the graph of `kernel`.
fn cheapest(kernel: &mut Kernel, network: &Network, limit: usize) -> Option<Derivatives> {
    let sums = &mut Accumulator { graph: &mut kernel.graph, work: 0, limit };
    let reduced = network.clone().preaccumulated(sums);
    let ways = reduced.iter().flat_map(|reduced| Mode::ALL.map(|mode| (mode, reduced)));
    let (spent, mut found) = (sums.work, Vec::new());
    for (mode, network) in ways.chain([(Mode::Reverse, network)]) {
        sums.work = 0;
        if let Some(matrices) = mode.apply(network, sums) {
            // What takes far more work than this will not be cheaper.
            sums.limit = sums.limit.min(2 * (spent + sums.work));
            found.push(matrices);
        }
    }
    let candidates = found.into_iter().map(|matrices| Derivatives::new(kernel.clone(), matrices));
    candidates.min_by_key(|derivatives| derivatives.kernel.cost())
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
