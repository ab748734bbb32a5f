//! Like elements that compute with tensors, as one function that runs on all of them at once.

use super::gauss_newton::Residuals;
use crate::expr::{Dependence, Expr, Graph};
use crate::kernel::Kernel;
use crate::tensor::Op;
use crate::tensor::alike::Batch;
use crate::tensor::lower::Lowering;

/// The most operations of an element that may be better off as one kernel of scalars.
const MOST_LOWERED: usize = 1500;

/// The longest axis that a lone element may have for that. A longer one fills packs by itself.
const LONGEST_AXIS: usize = 16;

/// One element, in placeholders.
pub(super) struct Template {
    /// For each of its unknowns, that of each element.
    unknowns: Vec<Vec<Expr>>,
    /// Likewise for the other scalars in which the elements differ.
    givens: Vec<Vec<Expr>>,
    /// A placeholder for each of those two lists.
    formals: [Expr; 2],
    outputs: Vec<Expr>,
}

/// All elements at once. A lone one gets no axis of its own.
pub(super) struct Batched {
    pub unknowns: Vec<Vec<Expr>>,
    /// Those unknowns as a tensor, and a placeholder for it.
    pub point: Expr,
    source: Expr,
    values: Expr,
    residuals: Option<Residuals>,
}

/// The outputs of all elements and their derivatives. An axis of size 1 may be missing.
pub(crate) struct Tensors {
    /// `[outputs, elements]`.
    pub values: Expr,
    /// `[outputs, elements, unknowns]`.
    pub jacobian: Expr,
    /// `[unknowns, elements, unknowns]`, valid where the first index is at most the last.
    pub hessian: Expr,
    /// What stands in for those two in a Gauss-Newton step, if the method takes any.
    pub approximation: Option<[Expr; 2]>,
}

impl Template {
    pub fn new(graph: &mut Graph, batch: &Batch) -> Self {
        let (unknowns, rest) = batch.columns.split_at(batch.unknowns);
        let is_shared = |column: &&Vec<Expr>| column.iter().all(|&each| each == column[0]);
        let scalars = |graph: &mut Graph, e: Expr| {
            if graph.is_tensor(e) { graph.elements(e) } else { vec![e] }
        };
        let mut givens = Vec::new();
        for column in rest.iter().filter(|column| !is_shared(column)) {
            let each: Vec<Vec<Expr>> = column.iter().map(|&e| scalars(graph, e)).collect();
            givens.extend(
                (0..each[0].len()).map(|k| each.iter().map(|own| own[k]).collect::<Vec<_>>()),
            );
        }
        let formals = [
            graph.placeholder(&[unknowns.len()]),
            graph.placeholder_on(Dependence::Parameters, &[givens.len().max(1)]),
        ];
        let (mut inputs, mut given) =
            (graph.elements(formals[0]), graph.elements(formals[1]).into_iter());
        for column in rest {
            let own =
                match graph.is_tensor(column[0]).then(|| graph.tensor(column[0])) {
                    _ if is_shared(&column) => Some(column[0]),
                    Some(tensor) => Some(graph.stack(
                        &tensor.shape,
                        &given.by_ref().take(tensor.size()).collect::<Vec<_>>(),
                    )),
                    None => given.next(),
                };
            inputs.extend(own);
        }
        Self {
            unknowns: unknowns.to_vec(),
            givens,
            formals,
            outputs: batch.instance(graph, &inputs),
        }
    }

    fn runs(&self) -> usize {
        self.unknowns[0].len()
    }

    /// One element as a kernel, and the columns of its inputs after the unknowns, if it is small.
    pub fn lowered(&self, graph: &mut Graph) -> Option<(Kernel, Vec<Vec<Expr>>)> {
        let mut nodes = graph.readers(&self.outputs, &self.formals[..1]);
        let work = nodes.iter().fold(0, |sum, &expr| graph.work(expr).saturating_add(sum));
        nodes.retain(|&expr| {
            graph.is_tensor(expr) && matches!(graph.tensor(expr).op, Op::Map(_) | Op::Einsum(_))
        });
        let is_long = nodes.iter().any(|&expr| graph.tensor(expr).size() > LONGEST_AXIS);
        if work > MOST_LOWERED || self.runs() == 1 && is_long {
            return None;
        }
        let (count, mut columns) = (self.unknowns.len(), self.givens.clone());
        let inputs =
            [0..count, count..count + columns.len().max(1)].map(|numbers| graph.inputs(numbers));
        let pairs = [0, 1].map(|k| (self.formals[k], graph.stack(&[inputs[k].len()], &inputs[k])));
        let outputs = graph.substitute(&self.outputs, &pairs);
        let outputs =
            Lowering::default().run(graph, &outputs, |graph, tensor| graph.varies(tensor)).ok()?;
        let mut shared = graph.reachable(&outputs, |expr| graph.varies(expr));
        shared.retain(|&expr| graph.dependence(expr) == Dependence::Parameters);
        let first = count + columns.len();
        columns.extend(shared.iter().map(|&expr| vec![expr; self.runs()]));
        let pairs: Vec<_> =
            shared.into_iter().zip(graph.inputs(first..count + columns.len())).collect();
        let outputs = graph.substitute(&outputs, &pairs);
        Some((graph.kernel(count + columns.len(), &outputs), columns))
    }

    /// The products in the outputs that are `approximated` are kept as residuals.
    pub fn batched(self, graph: &mut Graph, approximated: impl Fn(usize) -> bool) -> Batched {
        let mut roots = vec![match self.outputs[..] {
            [only] => graph.stack(&[], &[only]),
            _ => graph.stack(&[self.outputs.len()], &self.outputs),
        }];
        let residuals = Residuals::find(graph, &self.outputs, approximated);
        // Apart, so that the values keep their kernels.
        roots = graph.vectorize(&roots, &self.formals);
        roots.extend(
            residuals.iter().flat_map(|found| graph.vectorize(&found.tensors, &self.formals)),
        );
        roots = graph.with_simple_kernels(&roots);
        let (mut source, runs) = (self.formals[0], self.runs());
        if runs > 1 {
            source = graph.placeholder(&[self.unknowns.len(), runs]);
            let givens = (!self.givens.is_empty())
                .then(|| graph.stack(&[self.givens.len(), runs], &self.givens.concat()));
            let pairs: Vec<_> =
                self.formals.into_iter().zip([source].into_iter().chain(givens)).collect();
            roots = graph.batch(&roots, &pairs, runs);
        }
        let point = graph.stack(&graph.shape(source), &self.unknowns.concat());
        let residuals =
            residuals.map(|found| Residuals { tensors: [1, 2, 3].map(|k| roots[k]), ..found });
        Batched { unknowns: self.unknowns, point, source, values: roots[0], residuals }
    }
}

impl Batched {
    /// The outputs, as `[outputs, elements]`.
    pub fn values(&self, graph: &mut Graph) -> Expr {
        self.at_point(graph, self.values)
    }

    /// The gradient of each element's one output, as `[unknowns, elements]`.
    pub fn gradient(&self, graph: &mut Graph) -> Expr {
        let gradient = self.weighted_gradient(graph, &vec![Expr::ONE; self.unknowns[0].len()]);
        self.at_point(graph, gradient)
    }

    /// The Jacobian at `point`, and the Hessian of the values times their `weights`: see [`Tensors`].
    pub fn derivatives(&self, graph: &mut Graph, point: Expr, weights: &[Expr]) -> [Expr; 2] {
        let gradient = self.weighted_gradient(graph, weights);
        let both = graph.forward_jacobians(&[self.values, gradient], self.source);
        let both = graph.substitute(&both, &[(self.source, point)]);
        let both = graph.rewritten(&both, false, &mut Vec::new());
        let upper = graph.upper_triangle(both[1]);
        let both = graph.pruned(&[both[0], upper]);
        [both[0], both[1]]
    }

    /// The same at the unknowns, with the Gauss-Newton Hessian.
    pub fn approximation(&self, graph: &mut Graph, weights: &[Expr]) -> [Expr; 2] {
        let hessian = match &self.residuals {
            Some(residuals) => residuals.hessian(graph, self.source, weights),
            None => graph.total(&[self.unknowns.len(), graph.tensor(self.source).size()], &[]),
        };
        let both = [graph.forward_jacobians(&[self.values], self.source)[0], hessian];
        let both = graph.substitute(&both, &[(self.source, self.point)]);
        let both = graph.pruned(&both);
        [both[0], both[1]]
    }

    fn weighted_gradient(&self, graph: &mut Graph, weights: &[Expr]) -> Expr {
        let weights = graph.stack(&graph.shape(self.values), weights);
        let gradient = graph.cotangents(&[(self.values, weights)], &[self.source])[0];
        graph.or_zeros(gradient, self.source)
    }

    fn at_point(&self, graph: &mut Graph, root: Expr) -> Expr {
        let root = graph.substitute(&[root], &[(self.source, self.point)]);
        graph.pruned(&root)[0]
    }
}
