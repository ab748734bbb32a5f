//! The procedures that give the values and the derivatives of the cost and the rows.

use super::builder::{Builder, Stage};
use super::code::{Address, Code, Instruction, Value, grid};
use super::matrix::{Entry, Matrix, add_product};
use super::values::Scope;
use super::{Move, Operation, Space, Step};
use crate::expr::{Expr, Node};
use crate::split::{Elements, Split, Target, gauss_newton};
use crate::too_large::{Excess, MOST_ENTRIES, TooLarge};

const POINT: Address = Space::First.at(0);

pub(super) struct Functions {
    pub matrix: Matrix,
    pub cost: Address,
    /// Writes the gradient of the quadratic part of the cost.
    gradient: Vec<Step>,
    groups: Vec<Group>,
}

/// Elements of one shape, with their kernels.
struct Group {
    /// Holds the unknowns, the parameters and the weights of the outputs.
    stage: Stage,
    unknowns: Vec<Vec<Value>>,
    weights: Vec<Vec<Value>>,
    values: (Operation, [Address; 3]),
    derivatives: (Operation, [Address; 3]),
    /// What stands in for the operation of `derivatives` in a Gauss-Newton step.
    approximation: Option<Operation>,
    /// The terms of the gradient.
    slopes: Vec<(usize, Value)>,
}

impl Functions {
    pub fn new(builder: &mut Builder, split: &Split) -> Result<Self, TooLarge> {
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
        let groups = split
            .elements
            .iter()
            .map(|e| Group::new(builder, &mut matrix, e))
            .collect::<Result<_, _>>()?;
        let gradient = quadratic_gradient(builder, split, &matrix).finish();
        Ok(Self { matrix, cost: builder.allocate(1), gradient, groups })
    }

    pub fn evaluate(&self, builder: &mut Builder, split: &Split) -> Code {
        let (values, layout) = (Space::Second.at(0), split.layout);
        let mut scope = Scope::new(POINT.space);
        scope.store(builder, &[split.cost.value], self.cost);
        let mut code = scope.code;
        code.batch(layout.rows().map(|row| Instruction::clear(values + row)));
        super::cones::add_constants(builder, split, &mut code);
        add_product(&mut code, self.matrix.linear.iter().copied(), POINT, values);
        for (group, Elements { targets, .. }) in self.groups.iter().zip(&split.elements) {
            group.stage.fill(&mut code, 0, &group.unknowns);
            code.call(group.values.0, &group.values.1);
            let target = |run: usize, output: usize| match targets[run][output] {
                Target::Cost => self.cost,
                Target::Row(row) => values + row,
            };
            let cells =
                grid(targets.len(), targets[0].len(), |run, k| [run, target(run, k).offset]);
            let result = |run, output| group.values.1[0] + output * group.stage.width + run;
            code.batch(
                cells.map(|(run, k)| Instruction::add(target(run, k), result(run, k), Value::ONE)),
            );
        }
        code
    }

    /// With the Gauss-Newton Hessian if `approximate`.
    pub fn differentiate(&self, approximate: bool) -> Code {
        let (mut code, gradient) = (Code::default(), Space::Third.at(0));
        code.append(self.gradient.clone());
        for Group { stage, unknowns, weights, derivatives, approximation, slopes, .. } in
            &self.groups
        {
            stage.fill(&mut code, 0, unknowns);
            stage.fill(&mut code, stage.inputs.len() - weights.len(), weights);
            code.call(
                approximation.filter(|_| approximate).unwrap_or(derivatives.0),
                &derivatives.1,
            );
            code.batch(
                slopes.iter().map(|&(i, slope)| Instruction::add(gradient + i, slope, Value::ONE)),
            );
        }
        code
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

impl Group {
    /// Plans the kernels of `elements`, and adds their derivatives to `matrix`.
    fn new(
        builder: &mut Builder,
        matrix: &mut Matrix,
        elements: &Elements,
    ) -> Result<Self, TooLarge> {
        let Elements { batch, targets } = elements;
        let (runs, outputs) = (targets.len(), targets[0].len());
        let address = |&expr: &Expr| match builder.graph.node(expr) {
            Node::Var(unknown) => Value::from(POINT + unknown as usize),
            _ => unreachable!("the first inputs are unknowns"),
        };
        let (unknowns, parameters) = batch.columns.split_at(batch.unknowns);
        let unknowns: Vec<Vec<Value>> =
            unknowns.iter().map(|c| c.iter().map(address).collect()).collect();
        let parameters = builder.columns(parameters);
        let weight = |target| match target {
            Target::Cost => Value::from(matrix.cost_weight),
            Target::Row(row) => Space::Second.at(row).into(),
        };
        let weights: Vec<Vec<Value>> = (0..outputs)
            .map(|k| targets.iter().map(|targets| weight(targets[k])).collect())
            .collect();
        let stage = builder.stage(runs, &[&unknowns[..], &parameters, &weights].concat());
        stage.fill(&mut builder.prepare, unknowns.len(), &parameters);

        let kernel = batch.kernel();
        let found = kernel.differentiate_within(batch.unknowns, MOST_ENTRIES);
        let found = found.ok_or(Excess::Element(batch.unknowns).at(None))?;
        let values = builder.map(kernel.compiled(), &stage, outputs);
        let derivatives = builder.map(found.kernel.compiled(), &stage, found.kernel.outputs.len());
        let approximation = matrix.layout.gauss_newton.then(|| {
            let is_cost = |k: usize| targets.iter().any(|targets| targets[k] == Target::Cost);
            builder
                .map(gauss_newton(&kernel, batch.unknowns, &found, is_cost).compiled(), &stage, 0)
                .0
        });
        let result = |run, k: usize| Value::from(derivatives.1[0] + k * stage.width + run);
        let unknown = |run: usize, input: usize| unknowns[input][run].address.offset;
        let mut slopes = Vec::new();
        let place = |run: usize, k: usize| {
            [weights[found.jacobian[k].0][run].address.offset, unknown(run, found.jacobian[k].1)]
        };
        for (run, k) in grid(runs, found.jacobian.len(), place) {
            let (column, value) = (place(run, k)[1], result(run, k));
            match targets[run][found.jacobian[k].0] {
                Target::Cost => slopes.push((column, value)),
                Target::Row(row) => matrix.jacobian.push(Entry { row, column, value }),
            }
        }
        let place =
            |run, k: usize| [unknown(run, found.hessian[k].0), unknown(run, found.hessian[k].1)];
        for (run, k) in grid(runs, found.hessian.len(), place) {
            let [row, column] = place(run, k);
            matrix.hessian.push(Entry {
                row,
                column,
                value: result(run, found.jacobian.len() + k),
            });
        }
        Ok(Self { stage, unknowns, weights, values, derivatives, approximation, slopes })
    }
}
