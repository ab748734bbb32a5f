//! The procedures that give the values and the derivatives of the cost and the rows.

use super::builder::Builder;
use super::code::{Address, Code, Instruction, Value};
use super::group::Group;
use super::matrix::{Entry, Matrix, add_product};
use super::values::Scope;
use super::{Move, Space, Step};
use crate::expr::Expr;
use crate::split::Split;

const POINT: Address = Space::First.at(0);

pub(super) struct Functions {
    pub matrix: Matrix,
    pub cost: Address,
    /// Writes the gradient of the quadratic part of the cost.
    gradient: Vec<Step>,
    groups: Vec<Group>,
}

impl Functions {
    pub fn new(builder: &mut Builder, split: &Split) -> Self {
        let weights: Vec<Expr> =
            split.rows.iter().flat_map(|row| &row.linear).map(|t| t.1).collect();
        let places =
            split.rows.iter().flat_map(|r| r.linear.iter().map(|term| (r.position, term.0)));
        let entry = |((row, column), value)| Entry { row, column, value };
        let mut matrix = Matrix {
            layout: split.layout,
            linear: places.zip(builder.values(&weights)).map(entry).collect(),
            jacobian: Vec::new(),
            quadratic: curvatures(builder, split),
            hessian: Vec::new(),
            cost_weight: builder.allocate(1),
            bounded: split.bounds.iter().map(|bound| bound.unknown).collect(),
            ties: 0..0,
            spare: builder.allocate(split.layout.len()),
        };
        let groups = split.elements.iter().map(|e| Group::new(builder, &mut matrix, e)).collect();
        let gradient = quadratic_gradient(builder, split, &matrix).finish();
        Self { matrix, cost: builder.allocate(1), gradient, groups }
    }

    pub fn evaluate(&self, builder: &mut Builder, split: &Split) -> Code {
        let (values, layout) = (Space::Second.at(0), split.layout);
        let mut scope = Scope::new(POINT.space);
        scope.store(builder, &[split.cost.value], self.cost);
        let mut code = scope.code;
        code.batch(layout.rows().map(|row| Instruction::clear(values + row)));
        super::cones::add_constants(builder, split, &mut code);
        add_product(&mut code, self.matrix.linear.iter().copied(), POINT, values);
        for (group, elements) in self.groups.iter().zip(&split.elements) {
            group.evaluate(&mut code, &elements.targets, self.cost);
        }
        code
    }

    /// With the Gauss-Newton Hessian if `approximate`.
    pub fn differentiate(&self, approximate: bool) -> Code {
        let mut code = Code::default();
        code.append(self.gradient.clone());
        self.groups.iter().for_each(|group| group.differentiate(&mut code, approximate));
        code
    }

    /// What [`Functions::differentiate`] leaves undone of the Hessian.
    pub fn finish_hessian(&self) -> Vec<Step> {
        self.groups.iter().flat_map(Group::curvature).cloned().collect()
    }
}

fn quadratic_gradient(builder: &mut Builder, split: &Split, matrix: &Matrix) -> Code {
    let (mut scope, gradient) = (Scope::new(POINT.space), Space::Third.at(0));
    let variables = split.layout.variables;
    if let Some(terms) = &split.cost.gradient {
        let factors =
            scope.values(builder, &terms.iter().flat_map(|term| term.1).collect::<Vec<_>>());
        sum_products(&mut scope.code, gradient, variables, terms, &factors);
        return scope.code;
    }
    let mut slopes = split.cost.slopes.clone();
    slopes.retain(|(_, [_, a])| *a != Expr::ZERO);
    match slopes.is_empty() {
        true => scope.code.clear(gradient, variables),
        false => scope.code.each(
            Move::Assign,
            variables,
            &[gradient, add_up(builder, variables, &slopes)],
        ),
    }
    add_product(&mut scope.code, matrix.quadratic.iter().copied(), POINT, gradient);
    scope.code
}

/// Sets `count` cells from `first` on, each to the sum of the products of `factors` that name it.
fn sum_products(
    code: &mut Code,
    first: Address,
    count: usize,
    terms: &[(usize, [Expr; 2])],
    factors: &[Value],
) {
    let add = |(term, f): (&(usize, _), &[Value])| Instruction::add(first + term.0, f[0], f[1]);
    code.clear(first, count);
    code.batch(terms.iter().zip(factors.chunks(2)).map(add));
}

/// Has `prepare` compute `count` cells, each the sum of the products that name it.
fn add_up(builder: &mut Builder, count: usize, terms: &[(usize, [Expr; 2])]) -> Address {
    let factors = builder.values(&terms.iter().flat_map(|term| term.1).collect::<Vec<_>>());
    let first = builder.allocate(count);
    sum_products(&mut builder.prepare, first, count, terms, &factors);
    first
}

/// Lays `P` out row after row, so that products with it run along memory.
fn curvatures(builder: &mut Builder, split: &Split) -> Vec<Entry> {
    let terms = &split.cost.curvatures;
    let mut places: Vec<(usize, usize)> =
        terms.iter().map(|&(row, column, _)| (row, column)).collect();
    places.sort();
    places.dedup();
    let cell = |&(row, column, factors): &(_, _, _)| {
        (places.partition_point(|&p| p < (row, column)), factors)
    };
    let first = add_up(builder, places.len(), &terms.iter().map(cell).collect::<Vec<_>>());
    let entry = |(k, &(row, column))| Entry { row, column, value: (first + k).into() };
    places.iter().enumerate().map(entry).collect()
}
