//! Derivatives within a model, and of its solution.
//!
//! A function's argument may be any expression, even a constant. To differentiate by it, each of
//! its elements is *nudged*: a fresh `Input` is added to it, and set to zero when the call ends.

use super::{Call, Elaborator, Tensor};
use crate::elaborate::terms::Operand;
use crate::expr::{Binary, Dependence, Expr, Graph, Node};
use crate::model::Sensitivity;
use crate::syntax::{Outcome, Span, fault};
use crate::tensor::lower::Lowering;
use rustc_hash::FxHashMap;

/// The most nodes, times rows or columns, that are differentiated between two looks at the budget.
const BATCH_WORK: usize = 500_000;
/// The most operations, times rows or columns, for which tensors are written out first.
const MOST_SCALAR_WORK: usize = 1000;
/// What one node of one such batch costs of the budget.
const NODE_WORK: usize = 60;

#[derive(Default)]
pub(in crate::elaborate) struct Derivatives {
    /// Whether the value of an `output` is being worked out.
    pub in_output: bool,
    /// The input within each nudged element. They count down, clear of those of sensitivities.
    nudges: FxHashMap<Expr, Expr>,
    /// The position of each entry of `Model::sensitivities`.
    sensitivities: FxHashMap<Sensitivity, u32>,
    /// Where the first of them is asked for.
    pub first_sensitivity: Option<Span>,
}

pub(super) fn gradient(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    call.tensor(0)?;
    let help = "`jacobian(g, x)` differentiates each element";
    call.arguments[0].scalar("what is differentiated").map_err(|fault| fault.help(help))?;
    jacobian(this, call)
}

pub(super) fn jacobian(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    differentiate(this, call.tensor(0)?, call)
}

pub(super) fn hessian(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let first = gradient(this, call)?;
    differentiate(this, &first, call)
}

/// The derivative of `function` by the call's second argument, whose axes come last.
fn differentiate(this: &mut Elaborator, function: &Tensor, call: &Call) -> Outcome<Tensor> {
    let span = call.arguments[1].span;
    let by = this.listed(call.tensor(1)?, span)?;
    let leaf = |item: &Expr| match this.graph.node(*item) {
        Node::Var(_) | Node::Param(_) => Ok(*item),
        _ => this.derivatives.nudges.get(item).copied().ok_or_else(|| {
            fault!(
                span,
                "expected a variable, a parameter, a function's argument, or a slice of one"
            )
            .help("to differentiate by an expression, pass it to a function that does so")
        }),
    };
    let leaves: Vec<Expr> = by.items().iter().map(leaf).collect::<Outcome<_>>()?;
    this.tracing.check_leaves(&leaves, |leaf| matches!(this.graph.node(leaf), Node::Input(_)))?;
    let shape = [function.shape(), by.shape()].concat();
    let entries = this.partials(function, &leaves, &shape, call.span)?;
    // An unknown that stands on both sides of a symmetric matrix gives each side half.
    let mut counts: FxHashMap<Expr, f64> = FxHashMap::default();
    leaves.iter().for_each(|&leaf| *counts.entry(leaf).or_default() += 1.0);
    if counts.len() == leaves.len() {
        return Ok(entries);
    }
    let counts = Tensor::new(
        by.shape(),
        leaves.iter().map(|leaf| this.graph.constant(counts[leaf])).collect(),
    );
    this.binary(Binary::Div, [&entries, &counts], call.span)
}

/// `de/dp = ∂e/∂p + ∂e/∂x · dx/dp`, where each entry of `dx/dp` is an input.
pub(super) fn sensitivity(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    if !this.derivatives.in_output {
        return Err(fault!(call.span, "`sensitivity` can stand in an `output` only"));
    }
    let (function, by) = (call.tensor(0)?, call.tensor(1)?);
    let element = |&item: &Expr| match this.graph.node(item) {
        Node::Param(element) => Ok(element),
        _ => Err(fault!(call.arguments[1].span, "expected a parameter, or a slice of one")),
    };
    let parameters: Vec<u32> = by.items().iter().map(element).collect::<Outcome<_>>()?;
    let total = differentiate(this, function, call)?;
    let nodes = this.graph.reachable(function.items(), |expr| this.graph.varies(expr));
    let unknown = |expr| {
        if let Node::Var(unknown) = this.graph.node(expr) { Some((expr, unknown)) } else { None }
    };
    let (leaves, unknowns): (Vec<Expr>, Vec<u32>) = nodes.into_iter().filter_map(unknown).unzip();
    if unknowns.is_empty() {
        return Ok(total);
    }
    let slopes = this.partials(function, &leaves, &[function.size(), leaves.len()], call.span)?;
    this.reserve(&[unknowns.len(), parameters.len()], call.span)?;
    let pairs = unknowns.iter().flat_map(|&unknown| {
        parameters.iter().map(move |&parameter| Sensitivity { unknown, parameter })
    });
    let inputs = pairs.map(|pair| this.sensitivity_input(pair)).collect();
    let moves = Tensor::new([unknowns.len(), parameters.len()], inputs);
    let indirect = this.product(&slopes, &moves, call.span)?;
    let indirect = Tensor::new(total.shape(), this.listed(&indirect, call.span)?.items().to_vec());
    this.derivatives.first_sensitivity.get_or_insert(call.span);
    this.binary(Binary::Add, [&total, &indirect], call.span)
}

impl Derivatives {
    /// Whether one of `nodes` is the input of a nudge.
    pub(in crate::elaborate) fn has_nudge(&self, graph: &Graph, nodes: &[Expr]) -> bool {
        let is_nudge = |k: u32| (u32::MAX - k) as usize <= self.nudges.len();
        nodes.iter().any(|&expr| matches!(graph.node(expr), Node::Input(k) if is_nudge(k)))
    }
}

impl Elaborator<'_> {
    /// The derivative of each element of `function` by each of `leaves`, in this `shape`.
    fn partials(
        &mut self,
        function: &Tensor,
        leaves: &[Expr],
        shape: &[usize],
        span: Span,
    ) -> Outcome<Tensor> {
        let least = leaves.iter().map(|&leaf| self.graph.dependence(leaf)).min();
        let moves =
            |graph: &Graph, expr| graph.dependence(expr) >= least.unwrap_or(Dependence::Variables);
        let nodes = self.graph.reachable(function.roots(), |expr| moves(&self.graph, expr));
        if self.holds_sensitivity(&nodes) {
            return Err(fault!(span, "a `sensitivity` cannot be differentiated"));
        }
        let work = self.graph.work_under(function.roots(), |expr| moves(&self.graph, expr));
        let is_large = work.saturating_mul(leaves.len().min(function.size())) > MOST_SCALAR_WORK;
        let has_tensors = nodes.iter().any(|&expr| {
            self.graph.is_tensor(expr) && self.graph.work(expr) > 0 && moves(&self.graph, expr)
        });
        if is_large && has_tensors && !self.tracing.is_oracle {
            self.admit(shape, span)?;
            self.spend(NODE_WORK * nodes.len(), span)?;
            let root = self.node_of(function);
            let jacobian = self.graph.tensor_jacobian(root, leaves);
            let jacobian = self.graph.reshape(jacobian, shape);
            return Ok(self.wrap(jacobian));
        }
        self.reserve(shape, span)?;
        let outputs = self.listed(function, span)?;
        let outputs = Lowering::default()
            .run(&mut self.graph, outputs.items(), |graph, tensor| moves(graph, tensor));
        let outputs = outputs.map_err(|overflow| self.overflow(overflow))?;
        let size = self.graph.reachable(&outputs, |expr| moves(&self.graph, expr)).len();
        Ok(Tensor::new(shape, self.scalar_partials(&outputs, leaves, size, span)?))
    }

    /// The work is only known afterwards, so it is done in batches of rows or of columns.
    fn scalar_partials(
        &mut self,
        outputs: &[Expr],
        leaves: &[Expr],
        size: usize,
        span: Span,
    ) -> Outcome<Vec<Expr>> {
        let batch = (BATCH_WORK / size.max(1)).max(1);
        let (height, width) = if leaves.len() < outputs.len() {
            (outputs.len(), batch)
        } else {
            (batch, leaves.len().max(1))
        };
        let mut entries = Vec::with_capacity(outputs.len() * leaves.len());
        for rows in outputs.chunks(height) {
            let mut blocks = Vec::new();
            for columns in leaves.chunks(width) {
                self.spend(NODE_WORK * size, span)?;
                blocks.push((self.graph.jacobian(rows, columns), columns.len()));
            }
            for row in 0..rows.len() {
                entries.extend(
                    blocks.iter().flat_map(|(block, width)| &block[row * width..][..*width]),
                );
            }
        }
        self.spend(0, span).map(|()| entries)
    }

    fn holds_sensitivity(&self, nodes: &[Expr]) -> bool {
        let count = self.model.sensitivities.len();
        nodes
            .iter()
            .any(|&expr| matches!(self.graph.node(expr), Node::Input(k) if (k as usize) < count))
    }

    fn sensitivity_input(&mut self, pair: Sensitivity) -> Expr {
        let position = *self.derivatives.sensitivities.entry(pair).or_insert_with(|| {
            self.model.sensitivities.push(pair);
            self.model.sensitivities.len() as u32 - 1
        });
        self.graph.insert(Node::Input(position))
    }

    /// An output has a name, through which its sensitivity could reach the problem itself.
    pub(in crate::elaborate) fn check_sensitivities(&mut self) {
        let Some(span) = self.derivatives.first_sensitivity else { return };
        let nodes = self.graph.reachable(&self.model.roots(), |expr| self.graph.varies(expr));
        if self.holds_sensitivity(&nodes) {
            self.report(fault!(span, "a cost or a constraint cannot use a `sensitivity`"));
        }
    }

    /// `argument` with its elements nudged. `undo` gains the substitutions that take that back.
    pub(in crate::elaborate) fn nudge(
        &mut self,
        argument: &Operand,
        undo: &mut Vec<(Expr, Expr)>,
    ) -> Outcome<Tensor> {
        let tensor = self.listed(argument.tensor()?, argument.span)?;
        self.spend(4 * tensor.size(), argument.span)?;
        let nudged = |&item: &Expr| {
            let input =
                self.graph.insert(Node::Input(u32::MAX - self.derivatives.nudges.len() as u32));
            let nudged = self.graph.add(item, input);
            self.derivatives.nudges.insert(nudged, input);
            undo.push((input, Expr::ZERO));
            nudged
        };
        Ok(tensor.with_roots(&tensor.items().iter().map(nudged).collect::<Vec<_>>()))
    }

    pub(in crate::elaborate) fn remove_nudges(
        &mut self,
        result: Tensor,
        undo: &[(Expr, Expr)],
        span: Span,
    ) -> Outcome<Tensor> {
        let Some(&(oldest, _)) = undo.first() else { return Ok(result) };
        let first_new = self.graph.size();
        self.spend(4 * (first_new - oldest.index()), span)?;
        let items = self.graph.substitute(result.roots(), undo);
        self.origins.record(&self.graph, &items, span, |expr| expr.index() >= first_new);
        let result = result.with_roots(&items);
        let reads_tensors = items.iter().any(|&item| self.graph.reads_tensors(item));
        Ok(if reads_tensors { self.computed(&result, span)? } else { None }.unwrap_or(result))
    }
}
