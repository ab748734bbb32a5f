//! A model after elaboration: its expressions, and the names and shapes that users know them by.

use crate::expr::{Binary, Expr, Graph, Node};
use std::collections::BTreeMap;
use std::rc::Rc;

/// Everything that later passes need. It is valid: none of them reports an error in a model.
#[derive(Clone, Debug, Default)]
pub struct Model {
    /// All expressions. Their leaves are constants, parameters and unknowns.
    pub graph: Graph,
    /// The scalar `const`s.
    pub constants: Vec<Constant>,
    /// The parameters. `Node::Param` counts through their elements in this order.
    pub parameters: Vec<Parameter>,
    /// The variables, the hidden ones last.
    pub variables: Vec<Variable>,
    /// Each unknown's start value, free of unknowns. `Node::Var` indexes this.
    pub starts: Vec<Expr>,
    /// With `keep_feasible`, the start of each of the last, hidden unknowns as a function of the
    /// others, so that a caller's guess satisfies the hidden rows too.
    pub followers: Vec<Expr>,
    /// The typical size of each unknown that has a `#[scale]`. It is free of unknowns.
    pub scales: BTreeMap<u32, Expr>,
    /// What is sought.
    pub goal: Goal,
    /// The constraints in source order, then those of hidden variables.
    pub constraints: Vec<Constraint>,
    /// The outputs.
    pub outputs: Vec<Output>,
    /// The weights of rewritten terms that must be checked once the parameters are known.
    pub weights: Vec<Weight>,
    /// The derivatives of the solution that outputs read: `Node::Input` indexes this.
    pub sensitivities: Vec<Sensitivity>,
    /// Whether a kink may have no slope where it is no minimum, so that only values can tell.
    pub has_flat_kinks: bool,
    /// The `options` block, with overrides applied.
    pub options: Options,
    /// The formulas that the compiler found a cheaper form for.
    pub rewrites: Vec<crate::tensor::Rewrite>,
    /// The line of each place of the graph.
    pub(crate) lines: Vec<Option<Rc<str>>>,
}

impl Model {
    /// "line 12", or "line 3 of plant.kar", for a place in any graph that grew from the model's.
    pub fn line_of(&self, place: crate::expr::Place) -> Option<Rc<str>> {
        self.lines.get(place.0 as usize)?.clone()
    }

    /// [`Model::line_of`] a node of the model's own graph.
    pub fn line(&self, expr: Expr) -> Option<Rc<str>> {
        self.line_of(self.graph.place(expr))
    }

    /// Whether there is anything to solve for, and not only outputs to compute.
    pub fn has_unknowns(&self) -> bool {
        !matches!(self.goal, Goal::Evaluate)
    }

    /// The rows of all constraints.
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.constraints.iter().flat_map(|constraint| &constraint.rows)
    }

    /// The costs, and the bodies of all rows.
    pub fn roots(&self) -> Vec<Expr> {
        self.goal.costs().into_iter().chain(self.rows().map(|row| row.body)).collect()
    }

    /// Every expression: first those that are differentiated, then those that are only evaluated.
    pub(crate) fn expressions_mut(&mut self) -> [Vec<&mut Expr>; 2] {
        let (mut problem, mut others) = (self.goal.costs_mut(), Vec::new());
        for row in self.constraints.iter_mut().flat_map(|constraint| &mut constraint.rows) {
            problem.extend([&mut row.body, &mut row.active]);
            if let Range::Between(lower, upper) = &mut row.range {
                problem.extend([lower, upper]);
            }
        }
        others.extend(self.starts.iter_mut().chain(&mut self.followers));
        others.extend(self.scales.values_mut());
        others.extend(self.weights.iter_mut().map(|weight| &mut weight.value));
        others.extend(self.outputs.iter_mut().flat_map(|output| &mut output.values));
        [problem, others]
    }

    /// The block that chooses each unknown, if the unknown is part of a variable.
    pub fn owners(&self) -> Vec<Option<Owner>> {
        let mut owners = vec![None; self.starts.len()];
        for Variable { unknowns, owner, .. } in &self.variables {
            unknowns.iter().for_each(|&unknown| owners[unknown as usize] = Some(*owner));
        }
        owners
    }
}

/// The name, documentation and shape of a tensor.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Field {
    /// The name as written, without `r#`.
    pub name: String,
    /// The lines of its `///` comment, each with its leading space, as `#[doc]` takes them.
    pub docs: Vec<String>,
    /// The sizes. Elements are in row-major order.
    pub shape: Vec<usize>,
    /// Where it is declared, as [`Model::line`] gives it.
    pub line: Option<Rc<str>>,
}

impl Field {
    /// The number of elements.
    pub fn size(&self) -> usize {
        self.shape.iter().product()
    }
}

/// A scalar `const`.
#[derive(Clone, Debug)]
pub struct Constant {
    /// Its name.
    pub field: Field,
    /// Its value.
    pub value: f64,
    /// Whether it is declared `usize`, or used in a size, an index or a range.
    pub is_size: bool,
}

/// A `param`.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// Its name and shape.
    pub field: Field,
    /// One value for each element.
    pub default: Option<Vec<f64>>,
}

/// A `var`.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Its name and shape.
    pub field: Field,
    /// The unknown behind each element. A symmetric matrix has the same one on both sides.
    pub unknowns: Vec<u32>,
    /// Whether the compiler made it, so that users never see it.
    pub hidden: bool,
    /// The block that chooses it.
    pub owner: Owner,
}

/// The block that a variable or a constraint belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Owner {
    /// A player, counted in source order.
    Player(usize),
    /// The `latent` block, which all players share.
    Latent,
}

impl Owner {
    /// The minimiser of a minmax, and the only owner outside games.
    pub const MINIMIZER: Self = Self::Player(0);
    /// The maximiser of a minmax.
    pub const MAXIMIZER: Self = Self::Player(1);
}

/// A factor that a rewrite of a non-smooth term took to be non-negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Weight {
    /// The factor, made of parameters.
    pub value: Expr,
    /// The index in [`Model::parameters`] of the one to blame if it is negative.
    pub parameter: usize,
}

/// The derivative of one unknown at the solution with respect to one element of the parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sensitivity {
    /// As in `Node::Var`.
    pub unknown: u32,
    /// As in `Node::Param`.
    pub parameter: u32,
}

/// An `output`.
#[derive(Clone, Debug)]
pub struct Output {
    /// Its name and shape.
    pub field: Field,
    /// One expression for each element.
    pub values: Vec<Expr>,
}

/// What a model asks for.
#[derive(Clone, Debug, Default)]
pub enum Goal {
    /// Only its outputs: it has no unknowns.
    #[default]
    Evaluate,
    /// A minimum, or with a cost of zero a feasible point.
    Minimize(Cost),
    /// A local minmax of the expression.
    Minmax(Expr),
    /// A Nash equilibrium, with one cost for each player.
    Nash(Vec<Cost>),
}

impl Goal {
    /// The expressions that are minimised, or played for.
    pub fn costs(&self) -> Vec<Expr> {
        self.clone().costs_mut().into_iter().map(|cost| *cost).collect()
    }

    pub(crate) fn costs_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Evaluate => Vec::new(),
            Self::Minimize(cost) => vec![&mut cost.value],
            Self::Minmax(value) => vec![value],
            Self::Nash(costs) => costs.iter_mut().map(|cost| &mut cost.value).collect(),
        }
    }
}

/// An expression to minimise.
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    /// The expression, already negated if the user maximises.
    pub value: Expr,
    /// Whether the user maximises, and so sees the opposite sign.
    pub maximized: bool,
}

/// Every run of one constraint statement, or all that stands under one label.
#[derive(Clone, Debug)]
pub struct Constraint {
    /// Its label, or else its place (`line 12`), and its shape: one leading axis for each enclosing
    /// `for`. Where no such shape exists it is a count, for each turn of the outermost loop if
    /// those are all alike.
    pub field: Field,
    /// Whether `field.name` is a label.
    pub labelled: bool,
    /// Whether users get its multipliers.
    pub has_multipliers: bool,
    /// The block that it constrains.
    pub owner: Owner,
    /// The rows, in the order of their elements. An element may have several rows, or none.
    pub rows: Vec<Row>,
}

/// One scalar constraint. It adds `y · body` to the Lagrangian.
///
/// `a == b` has the body `a − b`, and a one-sided inequality is `small − large ≤ 0`. A chain whose
/// ends are free of unknowns is one row. Any other chain `a <= b <= c` is `0 ≤ b − a` and `b − c ≤ 0`.
///
/// Each `norm2` that is pushed down stands in a row of its own that is open below, whose body is
/// `Norm2(list)` or `Norm2(list) − bound`: a second-order cone.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    /// The element of the constraint. Its multiplier is the sum of `y` over its rows.
    pub element: usize,
    /// The constrained expression.
    pub body: Expr,
    /// Where it must lie.
    pub range: Range,
    /// A condition on parameters that switches the row on, or [`Expr::ONE`].
    pub active: Expr,
}

impl Row {
    /// The `Norm2` node and the bound that is subtracted from it, if this row is a cone.
    pub fn cone(&self, graph: &Graph) -> Option<(Expr, Expr)> {
        let Range::Between(low, _) = self.range else { return None };
        let (norm, bound) = match graph.node(self.body) {
            Node::Binary(Binary::Sub, norm, bound) => (norm, bound),
            _ => (self.body, Expr::ZERO),
        };
        let is_norm = matches!(graph.node(norm), Node::Norm2(_)) && graph.varies(norm);
        (is_norm && graph.value(low) == Some(f64::NEG_INFINITY)).then_some((norm, bound))
    }
}

/// Where the body of a row must lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    /// At zero.
    Zero,
    /// Between two expressions that are free of unknowns. An open side is an infinite constant.
    Between(Expr, Expr),
}

/// The choices that shape the generated code, and the default settings.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether the scalar type is `f32`.
    pub single_precision: bool,
    /// The algorithm.
    pub method: Method,
    /// Whether `hessian` is `gauss_newton` or `exact`, if the model says.
    pub gauss_newton: Option<bool>,
    /// Whether every iterate must satisfy the inequalities strictly.
    pub keep_feasible: bool,
    /// `optimize_for = size`.
    pub optimize_for_size: bool,
    /// The number of stages, which gives the solver `shift()`.
    pub horizon: Option<usize>,
    /// The default tolerance, if the model sets one.
    pub tolerance: Option<f64>,
    /// The default iteration limit, if the model sets one.
    pub max_iterations: Option<u32>,
    /// The default limit on restarts, if the model sets one.
    pub restart_limit: Option<u32>,
}

/// The values of the `method` option.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The primal-dual interior-point method.
    #[default]
    InteriorPoint,
    /// Newton's method from an infeasible start.
    Newton,
    /// Newton's method that stays on the equalities.
    FeasibleNewton,
    /// Newton's method in the null space of the equalities.
    ReducedNewton,
    /// Newton's method on the dual function.
    DualNewton,
    /// Gradient steps, projected on the feasible set.
    ProjectedGradient,
}

impl Method {
    /// Every method.
    pub const ALL: [Self; 6] = [
        Self::InteriorPoint,
        Self::Newton,
        Self::FeasibleNewton,
        Self::ReducedNewton,
        Self::DualNewton,
        Self::ProjectedGradient,
    ];

    /// Its name in a model.
    pub fn name(self) -> &'static str {
        match self {
            Self::InteriorPoint => "interior_point",
            Self::Newton => "newton",
            Self::FeasibleNewton => "feasible_newton",
            Self::ReducedNewton => "reduced_newton",
            Self::DualNewton => "dual_newton",
            Self::ProjectedGradient => "projected_gradient",
        }
    }

    /// The cells that it needs beside its vectors: for a basis and a reduced Hessian.
    pub(crate) fn reserved(self, unknowns: usize) -> usize {
        if self == Self::ReducedNewton { 2 * unknowns * unknowns } else { 0 }
    }
}

impl Options {
    /// The bytes of one number.
    pub fn scalar_bytes(&self) -> usize {
        if self.single_precision { size_of::<f32>() } else { size_of::<f64>() }
    }

    /// Whether the compiler may add unknowns with equalities that define them. The other methods
    /// rely on the model's own constraints, or on its own curvature.
    pub(crate) fn allows_lifting(&self) -> bool {
        let method = self.method;
        matches!(method, Method::InteriorPoint | Method::Newton | Method::FeasibleNewton)
            && !self.keep_feasible
    }
}
