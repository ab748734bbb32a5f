//! The rules. Transposes, traces and `diag` need none of their own: they are labels of a product,
//! so they go wherever its factors go.

use crate::expr::{Expr, Graph};
use crate::tensor::{Op, Product, distinct};

/// The most operations that fusion puts into one kernel.
const LONGEST_FUSED: usize = 200;

/// A way to rewrite a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Rule {
    /// `(A B) x` is `A (B x)`.
    Reorder,
    /// The same, where factors that read only parameters are then multiplied once a solve.
    Hoist,
    /// `(A + B) x` is `A x + B x`.
    Distribute,
    /// `inv(A) b` is `solve(A, b)`.
    Solve,
    /// `f(g(x))` is one pass over `x`.
    Fuse,
}

impl Rule {
    /// What it does, in a model's terms.
    pub fn description(self) -> &'static str {
        match self {
            Self::Reorder => "products taken in another order",
            Self::Hoist => "parameters multiplied first, once a solve",
            Self::Distribute => "a sum multiplied term by term",
            Self::Solve => "`inv` replaced by `solve`",
            Self::Fuse => "element-wise steps fused into one pass",
        }
    }
}

/// Other forms of the product `outer`, whose operand `k` has the value of `inner`.
pub(super) fn apply(graph: &mut Graph, outer: Expr, k: usize, inner: Expr) -> Vec<(Rule, Expr)> {
    let Some(product) = graph.product_of(outer) else { return Vec::new() };
    match &graph.tensor(inner).op {
        Op::Einsum(einsum) if !einsum.is_view() => reorder(graph, product, k, inner),
        Op::Add => vec![(Rule::Distribute, distribute(graph, &product, k, inner))],
        Op::Solve { .. } => {
            Vec::from_iter(solve(graph, &product, k, inner).map(|x| (Rule::Solve, x)))
        }
        _ => Vec::new(),
    }
}

fn reorder(graph: &mut Graph, mut product: Product, k: usize, inner: Expr) -> Vec<(Rule, Expr)> {
    let inner = graph.product_of(inner).expect("it is an einsum");
    product.absorb(k, &inner);
    let pairs: &[[usize; 3]] = match product.factors.len() {
        3 => &[[0, 1, 2], [1, 2, 0], [0, 2, 1]],
        _ => &[],
    };
    let others = pairs.iter().filter(|pair| inner.factors.len() < 2 || pair[..2] != [k, k + 1]);
    let form = |&[i, j, last]: &[usize; 3]| {
        let [a, b, c] = [i, j, last].map(|k| product.factors[k].clone());
        let (result, sizes) = (product.kept(&[i, j]), product.sizes.clone());
        let first = graph.contract(Product { factors: vec![a, b], result: result.clone(), sizes });
        let rule =
            if graph.varies(c.0) && !graph.varies(first) { Rule::Hoist } else { Rule::Reorder };
        let factors = if last == 0 { vec![c, (first, result)] } else { vec![(first, result), c] };
        (rule, graph.contract(Product { factors, ..product.clone() }))
    };
    others.map(form).collect()
}

fn distribute(graph: &mut Graph, product: &Product, k: usize, sum: Expr) -> Expr {
    let terms = graph.arguments(sum);
    let term = |&term: &Expr| {
        let mut product = product.clone();
        product.factors[k].0 = term;
        graph.contract(product)
    };
    let terms: Vec<Expr> = terms.iter().map(term).collect();
    graph.total(&product.shape(&product.result), &terms)
}

/// `inverse` is multiplied along one of its axes, and its other is kept.
fn solve(graph: &mut Graph, product: &Product, k: usize, inverse: Expr) -> Option<Expr> {
    let (operands, shape) = (graph.arguments(inverse), graph.shape(inverse));
    let (&[row, column], (b, labels)) = (&product.factors[k].1[..], product.factors.get(k ^ 1)?)
    else {
        return None;
    };
    let transposed = product.result.contains(&column);
    let (summed, free) = if transposed { (row, column) } else { (column, row) };
    let fits = labels.contains(&summed) && !product.result.contains(&summed);
    let is_plain = product.result.contains(&free) && !labels.contains(&free);
    // Both are spread over the columns of the identity.
    let unspread = |k: usize| {
        let mut view = graph.product_of(operands[k]).filter(|view| view.result.len() == 3)?;
        view.result.pop();
        Some(graph.contract(view))
    };
    let [a, factors] = [0, 1].map(unspread);
    let (a, factors) = (a?, factors?);
    let is_inverse = shape[0] == shape[1] && graph.inverse(a, factors, false) == inverse;
    if !(fits && is_plain && is_inverse) {
        return None;
    }
    let mut order = distinct([summed].into_iter().chain(labels.iter().copied()));
    let b = graph.einsum(&[(*b, labels)], &order, &product.shape(&order));
    let x = graph.solve(a, factors, b, transposed);
    order[0] = free;
    Some(graph.einsum(&[(x, &order)], &product.result, &product.shape(&product.result)))
}

/// `expr` and the operands that `inner` gives a form for, as one map.
pub(super) fn fuse(
    graph: &mut Graph,
    expr: Expr,
    inner: impl Fn(Expr) -> Option<Expr>,
) -> Option<Expr> {
    let (value, operands) = elementwise(graph, expr)?;
    let (mut all, mut arguments, mut length) = (Vec::new(), Vec::new(), graph.length(&[value]));
    let mut has_map = graph.producer(expr).0 != expr;
    let own = length;
    for operand in operands {
        let form = inner(operand).filter(|&form| graph.dependence(form) == graph.dependence(expr));
        let body = form.and_then(|form| elementwise(graph, form));
        let body = body.filter(|(value, _)| length + graph.length(&[*value]) <= LONGEST_FUSED);
        has_map |= body.is_some() && form.is_some_and(|form| graph.producer(form).0 != form);
        let (value, operands) = body.unwrap_or_else(|| (graph.inputs(0..1)[0], vec![operand]));
        length += graph.length(&[value]);
        arguments.push((value, all.len()..all.len() + operands.len()));
        all.extend(operands);
    }
    (has_map && length > own).then(|| {
        graph.elementwise(&all, &graph.shape(expr), |graph, inputs| {
            let each =
                arguments.into_iter().map(|(value, own)| graph.call(&[value], &inputs[own])[0]);
            let each: Vec<Expr> = each.collect();
            graph.call(&[value], &each)[0]
        })
    })
}

/// One element of `expr` in terms of inputs, and the tensor of its shape behind each input.
fn elementwise(graph: &mut Graph, expr: Expr) -> Option<(Expr, Vec<Expr>)> {
    let (shape, (source, _)) = (graph.shape(expr), graph.producer(expr));
    let (tensor, operands) = (graph.tensor(source), graph.arguments(source).to_vec());
    match &tensor.op {
        Op::Map(outputs) if source != expr && outputs.len() == 1 && tensor.shape == shape => {
            let is_plain = operands.iter().all(|&operand| graph.shape(operand) == shape);
            is_plain.then(|| (graph.items(outputs[0].values)[0], operands))
        }
        Op::Add if !operands.is_empty() => {
            let terms = graph.inputs(0..operands.len());
            Some((graph.sum(&terms), operands))
        }
        Op::Einsum(_) => {
            let product = graph.product_of(expr).filter(|p| p.factors.len() == 2)?;
            let is_whole = product.factors.iter().any(|factor| factor.1 == product.result);
            (is_whole && product.labels().len() == shape.len()).then(|| {
                let inputs = graph.inputs(0..2);
                let value = graph.mul(inputs[0], inputs[1]);
                let spread = |(factor, labels): &(Expr, Vec<usize>)| {
                    graph.einsum(&[(*factor, labels)], &product.result, &shape)
                };
                (value, product.factors.iter().map(spread).collect())
            })
        }
        _ => None,
    }
}
