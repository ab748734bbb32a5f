//! The part of a cost that is `c + qᵀx + ½ xᵀP x`.

use super::template::{Batched, Template};
use crate::expr::{Binary, Dependence, Expr, Graph, List, Node};
use crate::forms::{Degrees, Form};
use crate::lists::group_by;
use crate::model::Model;
use crate::tensor::alike::{Batch, batches};
use crate::tensor::facts::Survey;
use crate::too_large::{Excess, MOST_ENTRIES, MOST_TERMS, TooLarge};
use karush_layout::LANES;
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
    first: Expr,
    weights: Vec<Expr>,
    sides: [Vec<Form>; 2],
}

/// Quadratic functions of one shape that are written as tensors, such as `sum_squares(a @ x - b)`.
struct Forms {
    first: Expr,
    all: Batched,
    weights: Vec<Expr>,
}

impl Forms {
    fn all(graph: &mut Graph, terms: &[(Expr, Expr)]) -> Vec<Self> {
        // The elements of one tensor are differentiated together.
        let tensor = |term: &&(Expr, Expr)| match graph.node(term.0) {
            Node::Element(tensor, _) => tensor,
            _ => term.0,
        };
        let groups = group_by(terms, tensor);
        let total = |group: Vec<&(Expr, Expr)>| match group[..] {
            [&only] => only,
            _ => {
                let (atoms, weights): (Vec<_>, Vec<_>) = group.into_iter().copied().unzip();
                (graph.dot_of(&weights, &atoms), Expr::ONE)
            }
        };
        let terms: Vec<(Expr, Expr)> = groups.into_iter().map(total).collect();
        let lists: Vec<Vec<Expr>> = terms.iter().map(|term| vec![term.0]).collect();
        let batches = batches(graph, &lists, |expr| !graph.varies(expr));
        let forms = |batch: &Batch| Self {
            first: terms[batch.members[0]].0,
            all: Template::new(graph, batch).batched(graph, |_| false),
            weights: batch.members.iter().map(|&member| terms[member].1).collect(),
        };
        batches.iter().map(forms).collect()
    }
}

impl Quadratic {
    /// Splits `cost` into its quadratic part and the other `(atom, weight)`s.
    pub(super) fn separate(
        graph: &mut Graph,
        degrees: &mut Degrees,
        cost: Form,
        model: &Model,
    ) -> Result<(Self, Vec<(Expr, Expr)>), TooLarge> {
        degrees.update(graph);
        let (mut products, mut others) = (Vec::new(), Vec::new());
        let (mut whole, mut survey) = (Vec::new(), Survey::default());
        for &(atom, weight) in &cost.atoms {
            match graph.node(atom) {
                Node::Binary(Binary::Mul, a, b) if degrees.is_affine(a) && degrees.is_affine(b) => {
                    products.push(Product { weight, factors: [a, b] });
                }
                Node::Element(..) if survey.of(graph, atom).degree == 2 => {
                    whole.push((atom, weight))
                }
                _ => others.push((atom, weight)),
            }
        }
        let forms = Forms::all(graph, &whole);
        let is_square = |&Product { weight, factors: [a, b] }: &Product| {
            a == b && graph.value(weight).is_some_and(|weight| weight > 0.0)
        };
        let are_squares = whole.iter().all(|&(atom, weight)| {
            graph.is_never_negative(atom) && graph.value(weight).is_some_and(|weight| weight > 0.0)
        });
        let mut quadratic = Self {
            lone_squares: 0,
            is_squares: cost.linear.is_empty() && products.iter().all(is_square) && are_squares,
            value: value(graph, &cost, &products),
            slopes: cost.linear.iter().map(|&(i, weight)| (i, [Expr::ONE, weight])).collect(),
            gradient: None,
            curvatures: Vec::new(),
        };
        let mut mirrored = Vec::new();
        let too_large = |graph: &Graph, expr| Excess::Cost.at(model.line_of(graph.place(expr)));
        let families = families(graph, &products).map_err(|factor| too_large(graph, factor))?;
        let widths =
            families.iter().map(|f| f.sides[0][0].linear.len().min(f.sides[1][0].linear.len()));
        let widest = widths.chain(forms.iter().map(|forms| forms.all.unknowns.len())).max();
        if cancels(widest.unwrap_or(0), model.options.single_precision) {
            quadratic.gradient = Some(gradient(graph, &cost, &products));
        }
        for forms in forms {
            let entries = forms.all.unknowns.len().pow(2) * forms.weights.len();
            if quadratic.curvatures.len() + entries > MOST_ENTRIES {
                return Err(too_large(graph, forms.first));
            }
            quadratic.differentiate(graph, &forms);
        }
        for family in families {
            let [left, right] = family.sides.each_ref().map(|side| side[0].linear.len());
            if quadratic.curvatures.len() + left * right > MOST_ENTRIES {
                return Err(too_large(graph, family.first));
            }
            let is_lone = |form: &Form| matches!(form.linear[..], [(_, slope)] if graph.value(slope).is_some());
            quadratic.lone_squares += usize::from(family.sides[0].iter().any(is_lone));
            quadratic.expand(graph, &family, &mut mirrored);
        }
        quadratic.curvatures.append(&mut mirrored);
        Ok((quadratic, others))
    }

    /// Adds `forms` by their derivatives at 0, which are products of parameters.
    fn differentiate(&mut self, graph: &mut Graph, Forms { first, all, weights }: &Forms) {
        graph.place = graph.place(*first);
        let (count, runs) = (all.unknowns.len(), weights.len());
        let origin = graph.total(&graph.shape(all.point), &[]);
        let [jacobian, hessian] = all.derivatives(graph, origin, &vec![Expr::ONE; runs]);
        let is_half = graph.is_triangle(hessian);
        let values = all.values(graph);
        let values = graph.elements(values);
        let total = graph.dot_of(weights, &values);
        self.value = graph.add(self.value, total);
        let gradient = self.gradient.is_some().then(|| all.gradient(graph));
        for (run, &weight) in weights.iter().enumerate() {
            let unknown = |column: &Vec<Expr>| match graph.node(column[run]) {
                Node::Var(unknown) => unknown as usize,
                _ => unreachable!("the first columns are unknowns"),
            };
            let unknowns: Vec<usize> = all.unknowns.iter().map(unknown).collect();
            for (i, &row) in unknowns.iter().enumerate() {
                self.slopes.push((row, [weight, graph.element(jacobian, run * count + i)]));
                if let (Some(terms), Some(gradient)) = (&mut self.gradient, gradient) {
                    terms.push((row, [weight, graph.element(gradient, i * runs + run)]));
                }
                for (j, &column) in unknowns.iter().enumerate() {
                    let (i, j) = if is_half { (i.min(j), i.max(j)) } else { (i, j) };
                    let entry = graph.element(hessian, (i * runs + run) * count + j);
                    self.curvatures.extend((entry != Expr::ZERO).then_some((
                        row,
                        column,
                        [weight, entry],
                    )));
                }
            }
        }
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
        let mut dots = dots(graph, &a, &b).into_iter();
        for &(i, a) in &a {
            self.slopes.push((i, [weight, graph.dot(a, d)]));
            for (&(j, _), dot) in b.iter().zip(&mut dots) {
                self.curvatures.push((i, j, [weight, dot]));
                mirrored.extend((!square).then_some((j, i, [weight, dot])));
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
fn cancels(widest: usize, single_precision: bool) -> bool {
    const NARROW: usize = 8;
    widest > 1 && (single_precision || widest <= NARROW)
}

/// The dot product of each of `left` with each of `right`. Many long ones are a matrix product.
fn dots(graph: &mut Graph, left: &[(usize, List)], right: &[(usize, List)]) -> Vec<Expr> {
    let is_constant =
        left.iter().chain(right).all(|side| graph.list_dependence(side.1) == Dependence::Constant);
    let depth = left.first().map_or(0, |side| graph.items(side.1).len());
    if is_constant || left.len().min(right.len()).min(depth) < LANES {
        let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a.1, b.1)));
        return pairs.map(|(a, b)| graph.dot(a, b)).collect();
    }
    let [a, b] = [left, right].map(|side| {
        let columns: Vec<_> = side.iter().map(|column| graph.items(column.1)).collect();
        let items: Vec<Expr> =
            (0..depth).flat_map(|k| columns.iter().map(move |column| column[k])).collect();
        graph.stack(&[depth, side.len()], &items)
    });
    let product = graph.einsum(&[(a, &[0, 1]), (b, &[0, 2])], &[1, 2], &[left.len(), right.len()]);
    graph.elements(product)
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

/// Fails with the factor at which they have too many terms.
fn families(graph: &mut Graph, products: &[Product]) -> Result<Vec<Family>, Expr> {
    let (mut families, mut numbers, mut terms) = (Vec::new(), FxHashMap::default(), 0);
    for product in products {
        let [a, b] = product.factors;
        let left = Form::of(graph, a);
        let right = if a == b { left.clone() } else { Form::of(graph, b) };
        terms += left.linear.len().max(right.linear.len());
        if terms > MOST_TERMS || left.linear.len() * right.linear.len() > MOST_ENTRIES {
            return Err(a);
        }
        let unknowns = |form: &Form| form.linear.iter().map(|term| term.0).collect::<Vec<_>>();
        let number = *numbers.entry([unknowns(&left), unknowns(&right)]).or_insert_with(|| {
            families.push(Family { first: a, weights: Vec::new(), sides: Default::default() });
            families.len() - 1
        });
        let Family { weights, sides, .. } = &mut families[number];
        weights.push(product.weight);
        sides[0].push(left);
        sides[1].push(right);
    }
    Ok(families)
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
