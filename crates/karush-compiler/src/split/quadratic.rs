//! The part of a cost that is `c + qᵀx + ½ xᵀP x`.

use super::form::{Degrees, Form};
use crate::expr::{Binary, Expr, Graph, List, Node};
use crate::too_large::{Excess, MOST_ENTRIES, TooLarge};
use rustc_hash::FxHashMap;

/// Entries are sums of products of two factors that are free of unknowns. An entry may repeat.
pub(crate) struct Quadratic {
    /// The value, with its squares unexpanded: expanding `(x − 1e9)²` would cancel every digit.
    pub value: Expr,
    /// The entries of `q`.
    pub slopes: Vec<(usize, [Expr; 2])>,
    /// Terms of the gradient, whose second factors vary, where `P x + q` would lose too much.
    pub gradient: Option<Vec<(usize, [Expr; 2])>>,
    /// The entries of `P`, in both triangles.
    pub curvatures: Vec<(usize, usize, [Expr; 2])>,
    /// Whether all that varies in it is squares, with weights that are known to be positive.
    pub is_squares: bool,
    /// If so, the number of unknowns that have a square to themselves, whatever the parameters.
    pub lone_squares: usize,
}

/// `weight · left · right`, of affine factors.
struct Product {
    weight: Expr,
    factors: [Expr; 2],
}

/// Products whose factors have the same unknowns, such as the squares of a residual's rows.
struct Family {
    weights: Vec<Expr>,
    sides: [Vec<Form>; 2],
}

impl Quadratic {
    /// Splits `cost` into its quadratic part and the other `(atom, weight)`s.
    pub(super) fn separate(
        graph: &mut Graph,
        degrees: &mut Degrees,
        cost: Form,
        single_precision: bool,
    ) -> Result<(Self, Vec<(Expr, Expr)>), TooLarge> {
        degrees.update(graph);
        let (mut products, mut others) = (Vec::new(), Vec::new());
        for &(atom, weight) in &cost.atoms {
            match graph.node(atom) {
                Node::Binary(Binary::Mul, a, b) if degrees.is_affine(a) && degrees.is_affine(b) => {
                    products.push(Product { weight, factors: [a, b] });
                }
                _ => others.push((atom, weight)),
            }
        }
        let is_square = |&Product { weight, factors: [a, b] }: &Product| {
            a == b && graph.value(weight).is_some_and(|weight| weight > 0.0)
        };
        let mut quadratic = Self {
            lone_squares: 0,
            is_squares: cost.linear.is_empty() && products.iter().all(is_square),
            value: value(graph, &cost, &products),
            slopes: cost.linear.iter().map(|&(i, weight)| (i, [Expr::ONE, weight])).collect(),
            gradient: None,
            curvatures: Vec::new(),
        };
        let mut mirrored = Vec::new();
        let families = families(graph, &products);
        if cancels(&families, single_precision) {
            quadratic.gradient = Some(gradient(graph, &cost, &products));
        }
        for family in families {
            let [left, right] = family.sides.each_ref().map(|side| side[0].linear.len());
            if quadratic.curvatures.len() + left * right > MOST_ENTRIES {
                return Err(Excess::Cost.at(None));
            }
            let is_lone = |form: &Form| matches!(form.linear[..], [(_, slope)] if graph.value(slope).is_some());
            quadratic.lone_squares += usize::from(family.sides[0].iter().any(is_lone));
            quadratic.expand(graph, &family, &mut mirrored);
        }
        quadratic.curvatures.append(&mut mirrored);
        Ok((quadratic, others))
    }

    /// Adds `Σₖ wₖ (aₖᵀx + cₖ)(bₖᵀx + dₖ)`, with one dot product over `k` for each entry.
    fn expand(
        &mut self,
        graph: &mut Graph,
        family: &Family,
        mirrored: &mut Vec<(usize, usize, [Expr; 2])>,
    ) {
        let common = family.weights.iter().all(|&weight| weight == family.weights[0]);
        let weight = if common { family.weights[0] } else { Expr::ONE };
        let [left, right] = &family.sides;
        let (a, c) = columns(graph, left, None);
        let (b, d) = columns(graph, right, (!common).then_some(&family.weights));
        let square = a == b && c == d;
        let two = graph.constant(2.0);
        let weight = if square { graph.mul(two, weight) } else { weight };
        for &(i, a) in &a {
            self.slopes.push((i, [weight, graph.dot(a, d)]));
            for &(j, b) in &b {
                let entry = [weight, graph.dot(a, b)];
                self.curvatures.push((i, j, entry));
                mirrored.extend((!square).then_some((j, i, entry)));
            }
        }
        if !square {
            self.slopes.extend(b.iter().map(|&(j, b)| (j, [weight, graph.dot(b, c)])));
        }
    }
}

/// Whether the gradient should come from the products as they are written. In `1e6 (x − y)² + x²/100`
/// the entries of `P` round the second term away, and a solver would stop at the wrong point.
/// With `f64` there are digits to spare, so it is done only where it costs little.
fn cancels(families: &[Family], single_precision: bool) -> bool {
    const NARROW: usize = 8;
    let width =
        |family: &Family| family.sides[0][0].linear.len().min(family.sides[1][0].linear.len());
    let widest = families.iter().map(width).max().unwrap_or(0);
    widest > 1 && (single_precision || widest <= NARROW)
}

fn gradient(graph: &mut Graph, cost: &Form, products: &[Product]) -> Vec<(usize, [Expr; 2])> {
    let mut terms: Vec<_> =
        cost.linear.iter().map(|&(i, weight)| (i, [weight, Expr::ONE])).collect();
    for &Product { weight, factors: [a, b] } in products {
        let (sides, weight) = if a == b { (1, graph.add(weight, weight)) } else { (2, weight) };
        for (own, other) in [(a, b), (b, a)].into_iter().take(sides) {
            let scale = graph.mul(weight, other);
            terms.extend(
                Form::of(graph, own).linear.into_iter().map(|(i, slope)| (i, [slope, scale])),
            );
        }
    }
    terms
}

/// For each unknown of `forms` the list of its weights, and the list of their constants.
fn columns(
    graph: &mut Graph,
    forms: &[Form],
    scales: Option<&Vec<Expr>>,
) -> (Vec<(usize, List)>, List) {
    let mut column = |item: &dyn Fn(&Form) -> Expr| {
        let mut items: Vec<Expr> = forms.iter().map(item).collect();
        for (item, &scale) in items.iter_mut().zip(scales.into_iter().flatten()) {
            *item = graph.mul(scale, *item);
        }
        graph.list(&items)
    };
    let unknowns = forms[0].linear.iter().enumerate();
    let weights = unknowns.map(|(k, term)| (term.0, column(&|form| form.linear[k].1))).collect();
    (weights, column(&|form| form.constant))
}

fn families(graph: &mut Graph, products: &[Product]) -> Vec<Family> {
    let (mut families, mut numbers) = (Vec::new(), FxHashMap::default());
    for product in products {
        let [a, b] = product.factors;
        let left = Form::of(graph, a);
        let right = if a == b { left.clone() } else { Form::of(graph, b) };
        let unknowns = |form: &Form| form.linear.iter().map(|term| term.0).collect::<Vec<_>>();
        let number = *numbers.entry([unknowns(&left), unknowns(&right)]).or_insert_with(|| {
            families.push(Family { weights: Vec::new(), sides: Default::default() });
            families.len() - 1
        });
        let Family { weights, sides } = &mut families[number];
        weights.push(product.weight);
        sides[0].push(left);
        sides[1].push(right);
    }
    families
}

/// The shortest run of one weight that is worth a dot product of its own.
const RUN: usize = 8;

fn value(graph: &mut Graph, cost: &Form, products: &[Product]) -> Expr {
    let (mut left, mut right) = (vec![Expr::ONE], vec![cost.constant]);
    for &(unknown, weight) in &cost.linear {
        left.push(weight);
        right.push(graph.insert(Node::Var(unknown as u32)));
    }
    for run in products.chunk_by(|a, b| a.weight == b.weight) {
        let (a, b): (Vec<_>, Vec<_>) = run.iter().map(|p| (p.factors[0], p.factors[1])).unzip();
        if run.len() >= RUN {
            left.push(run[0].weight);
            right.push(graph.dot_of(&a, &b));
        } else {
            left.extend(a.into_iter().map(|a| graph.mul(run[0].weight, a)));
            right.extend(b);
        }
    }
    graph.dot_of(&left, &right)
}
