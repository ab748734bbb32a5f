//! Operators on tensors: broadcasting, comparisons and the matrix product.

use super::tensor::describe;
use super::{Elaborator, Tensor};
use crate::expr::{Binary, Dependence, Expr, Graph, List, Unary};
use crate::syntax::tree::{Comparison, Operator, Relation, Term};
use crate::syntax::{Fault, Outcome, Span, fault};

/// The shape that all of `tensors` stretch to: the longest, which must end with each of the others.
pub(super) fn common_shape<'t>(tensors: &[&'t Tensor], span: Span) -> Outcome<&'t [usize]> {
    tensors.iter().map(|tensor| tensor.shape()).try_fold(&[][..], |a, b| match () {
        _ if a.ends_with(b) => Ok(a),
        _ if b.ends_with(a) => Ok(b),
        _ => Err(mismatch(a, b, span)),
    })
}

fn mismatch(a: &[usize], b: &[usize], span: Span) -> Fault {
    let squeezed = |shape: &[usize]| shape.iter().copied().filter(|&n| n != 1).collect::<Vec<_>>();
    let help = if squeezed(a) == squeezed(b) {
        "an axis of size 1 does not stretch: drop it by an index, as in `x[.., 0]`, or `reshape`"
    } else if a.iter().rev().eq(b) {
        "one is the transpose of the other: use `.T`"
    } else {
        "the shapes must be equal, or one must be the tail of the other, as `[4]` is of `[10, 4]`"
    };
    fault!(span, "shapes `{a:?}` and `{b:?}` do not match").help(help)
}

impl<'a> Elaborator<'a> {
    /// `function` on the elements of tensors that are broadcast to one shape.
    pub(super) fn zip<const N: usize>(
        &mut self,
        tensors: [&Tensor; N],
        span: Span,
        mut function: impl FnMut(&mut Graph, [Expr; N]) -> Expr,
    ) -> Outcome<Tensor> {
        let shape = common_shape(&tensors, span)?;
        if self.stays_whole(&tensors, false) {
            let operands = tensors.map(|tensor| self.node_of(tensor));
            let each = |graph: &mut Graph, inputs: &[Expr]| {
                function(graph, std::array::from_fn(|k| inputs[k]))
            };
            let node = self.graph.elementwise(&operands, shape, each);
            return Ok(self.wrap(node));
        }
        let size = self.reserve(shape, span)?;
        let tensors = self.all_listed(&tensors, span)?;
        let element =
            |index| function(&mut self.graph, std::array::from_fn(|k| tensors[k].spread(index)));
        Ok(Tensor::new(shape, (0..size).map(element).collect()))
    }

    pub(super) fn binary(
        &mut self,
        function: Binary,
        tensors: [&Tensor; 2],
        span: Span,
    ) -> Outcome<Tensor> {
        let is_zero = |tensor: &&Tensor| tensor.roots() == [Expr::ZERO];
        let is_sum = matches!(function, Binary::Add | Binary::Sub);
        if !self.stays_whole(&tensors, is_sum)
            || function == Binary::Mul && tensors.iter().any(is_zero)
        {
            let [a, b] = &self.all_listed(&tensors, span)?[..] else {
                unreachable!("there are two")
            };
            return self.zip([a, b], span, |graph, [a, b]| graph.binary(function, a, b));
        }
        // Sums and products stay what they are, so that the e-graph can regroup them.
        let (shape, [a, b]) =
            (common_shape(&tensors, span)?, tensors.map(|tensor| self.node_of(tensor)));
        let node = match function {
            Binary::Mul => self.graph.hadamard(a, b, shape),
            Binary::Add => {
                let terms = [a, b].map(|term| self.stretched(term, shape));
                self.graph.total(shape, &terms)
            }
            _ => self
                .graph
                .elementwise(&[a, b], shape, |graph, x| graph.binary(function, x[0], x[1])),
        };
        Ok(self.wrap(node))
    }

    /// `tensor` stretched to the `shape` of `what`.
    pub(super) fn stretch(
        &mut self,
        tensor: &Tensor,
        shape: &[usize],
        what: &str,
        span: Span,
    ) -> Outcome<Tensor> {
        if !shape.ends_with(tensor.shape()) {
            let (expected, found) = (describe(shape), tensor.described());
            return Err(fault!(span, "expected {expected} for {what}, found {found}"));
        }
        if let Some(node) = tensor.node().filter(|_| !shape.contains(&0)) {
            self.admit(shape, span)?;
            let node = self.stretched(node, shape);
            return Ok(self.wrap(node));
        }
        let size = self.reserve(shape, span)?;
        Ok(Tensor::new(shape, (0..size).map(|index| tensor.spread(index)).collect()))
    }

    /// `first`, then each operator with its operand.
    pub(super) fn run(&mut self, first: &'a Term, rest: &'a [(Operator, Term)]) -> Outcome<Tensor> {
        let outcome = self.tensor(first);
        let mut total = self.recover(outcome);
        for (operator, term) in rest {
            if let Some(settled) =
                total.as_ref().and_then(|left| self.short_circuit(*operator, left))
            {
                return Ok(settled.into());
            }
            let outcome = self.tensor(term).and_then(|right| {
                let left = total.as_ref().ok_or(Fault::REPORTED)?;
                self.operate(*operator, left, &right, first.span.to(term.span))
            });
            total = self.recover(outcome);
        }
        total.ok_or(Fault::REPORTED)
    }

    /// The result if `left` decides it, so that `k > 0 && x[k - 1] > 0` is legal.
    fn short_circuit(&self, operator: Operator, left: &Tensor) -> Option<Expr> {
        match (operator, left.shape(), left.roots()) {
            (Operator::And, [], &[Expr::ZERO]) => Some(Expr::ZERO),
            (Operator::Or, [], &[truth]) => {
                self.graph.value(truth).filter(|&value| value != 0.0).map(|_| Expr::ONE)
            }
            _ => None,
        }
    }

    pub(super) fn operate(
        &mut self,
        operator: Operator,
        left: &Tensor,
        right: &Tensor,
        span: Span,
    ) -> Outcome<Tensor> {
        let (a, b) = (left.rank(), right.rank());
        let function = match operator {
            Operator::MatrixProduct => return self.product(left, right, span),
            Operator::Multiply if a.max(b) >= 2 && a.min(b) >= 1 => {
                let (left, right) = (left.shape(), right.shape());
                return Err(fault!(
                    span,
                    "`*` between shapes `{left:?}` and `{right:?}` is ambiguous"
                )
                .help("write `@` for the matrix product, or `.*` to multiply element by element"));
            }
            Operator::Multiply | Operator::MultiplyEach => Binary::Mul,
            Operator::Add => Binary::Add,
            Operator::Subtract => Binary::Sub,
            Operator::Divide => Binary::Div,
            Operator::Remainder => Binary::Rem,
            Operator::Power => Binary::Pow,
            Operator::And => {
                return self.zip([left, right], span, |graph, [a, b]| and(graph, a, b));
            }
            Operator::Or => return self.zip([left, right], span, |graph, [a, b]| or(graph, a, b)),
        };
        self.binary(function, [left, right], span)
    }

    /// A chain of comparisons, as 1 or 0.
    pub(super) fn compare(&mut self, comparison: &'a Comparison, span: Span) -> Outcome<Tensor> {
        let sides = self.each(&comparison.sides, Self::tensor)?;
        let mut all = Tensor::from(Expr::ONE);
        for (pair, &(relation, _)) in sides.windows(2).zip(&comparison.relations) {
            all = self.zip([&all, &pair[0], &pair[1]], span, |graph, [all, a, b]| {
                let holds = relate(graph, relation, a, b);
                and(graph, all, holds)
            })?;
        }
        Ok(all)
    }

    /// `left @ right`: one node an element, over lists that its row and its column share.
    pub(super) fn product(&mut self, left: &Tensor, right: &Tensor, span: Span) -> Outcome<Tensor> {
        let (a, b) = (left.shape(), right.shape());
        let (([.., columns], [rows, ..]), true) = ((a, b), a.len() <= 2 && b.len() <= 2) else {
            let help = if a.is_empty() || b.is_empty() {
                "multiply by a scalar with `*`"
            } else {
                "use `einsum`"
            };
            let (a, b) = (describe(a), describe(b));
            return Err(
                fault!(span, "`@` takes vectors and matrices, but has {a} and {b}").help(help)
            );
        };
        if columns != rows {
            let transposes = a.len() == 2 && a[0] == *rows || b.len() == 2 && b[1] == *columns;
            return Err(fault!(span, "`@` cannot multiply shapes `{a:?}` and `{b:?}`")
                .note(format!(
                    "the last size of the left, {columns}, must be the first of the right, {rows}"
                ))
                .maybe_help(transposes.then_some("a `.T` may be missing")));
        }
        let shape = [&a[..a.len() - 1], &b[1..]].concat();
        let (row, column): (&[usize], &[usize]) = (&[0, 1][2 - a.len()..], &[1, 2][..b.len()]);
        let result = [&row[..a.len() - 1], &column[1..]].concat();
        if let Some(whole) =
            self.contracted(&[(left, row), (right, column)], &result, &shape, span)?
        {
            return Ok(whole);
        }
        let size = self.reserve(&shape, span)?;
        let (left, right) = (&self.listed(left, span)?, &self.listed(right, span)?);
        self.spend(left.size() + right.size(), span)?;
        let lefts: Vec<List> = left.lanes(a.len() - 1).map(|row| self.graph.list(&row)).collect();
        let rights: Vec<List> = right.lanes(0).map(|column| self.graph.list(&column)).collect();
        // Constants and zeros are worked out term by term.
        let is_constant = |item: &Expr| self.graph.dependence(*item) == Dependence::Constant;
        let all = || left.items().iter().chain(right.items());
        if all().all(is_constant) || all().any(|&item| item == Expr::ZERO) {
            self.spend(size.saturating_mul(*rows) / 2, span)?;
        }
        let pairs = lefts.iter().flat_map(|&row| rights.iter().map(move |&column| (row, column)));
        Ok(Tensor::new(shape, pairs.map(|(row, column)| self.graph.dot(row, column)).collect()))
    }
}

pub(super) fn and(graph: &mut Graph, a: Expr, b: Expr) -> Expr {
    let (a, b) = (graph.truth(a), graph.truth(b));
    graph.both(a, b)
}

fn or(graph: &mut Graph, a: Expr, b: Expr) -> Expr {
    let (a, b) = (graph.truth(a), graph.truth(b));
    graph.either(a, b)
}

fn relate(graph: &mut Graph, relation: Relation, a: Expr, b: Expr) -> Expr {
    match relation {
        Relation::Less => graph.binary(Binary::Less, a, b),
        Relation::AtMost => graph.binary(Binary::LessEqual, a, b),
        Relation::Greater => graph.binary(Binary::Less, b, a),
        Relation::AtLeast => graph.binary(Binary::LessEqual, b, a),
        Relation::Equal => graph.binary(Binary::Equal, a, b),
        Relation::Unequal => {
            let equal = graph.binary(Binary::Equal, a, b);
            graph.unary(Unary::Not, equal)
        }
    }
}
