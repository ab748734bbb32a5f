//! The plan: plain data that says what runs where. Code is emitted from it, or it is interpreted.

mod builder;
mod code;
mod cones;
mod dots;
mod exchange;
mod factor;
mod functions;
pub mod game;
mod group;
mod lines;
mod matrix;
mod refusal;
mod regions;
mod reroll;
mod reuse;
mod runs;
mod sensitivity;
mod steps;
mod tables;
mod taper;
pub mod tensor;
#[cfg(test)]
mod tests;
mod values;

use crate::kernel::Program;
use crate::kkt::{Elimination, Structure};
use crate::model::{Goal, Model};
use crate::split::Split;
use crate::too_large::TooLarge;
use builder::Builder;
pub use cones::Cones;
use exchange::Exchange;
use functions::Functions;
use game::{Game, Minmax, Nash, Seating, Separated};
pub use karush_layout::{Front, Layout};
pub(crate) use karush_layout::{LANES, padded};
pub use lines::Lines;
pub use regions::{Contents, Region};
pub use runs::{Run, RunKind};
pub use sensitivity::Sensitivity;
use std::ops::Range;
use std::sync::Arc;
pub use steps::{Forest, Input, Map, Move, Operand, Operation, Routine, Space, Step, Taper};

/// A model, compiled.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The sizes and the kind of the problem.
    pub layout: Layout,
    /// Whether small code matters more than speed.
    pub is_small: bool,
    /// The number of cells of memory. They are zero at first.
    pub memory: usize,
    /// The parts of that memory, ascending.
    pub regions: Vec<Region>,
    /// The lines of the model that the procedures compute.
    pub lines: Lines,
    /// Where the parameters lie in memory, flat and in the model's order.
    pub parameters: Range<usize>,
    /// Where `publish` leaves the variables that users see.
    pub variables: Range<usize>,
    /// Where it leaves the multipliers of the constraints that return theirs.
    pub duals: Range<usize>,
    /// Where it leaves the outputs.
    pub outputs: Range<usize>,
    /// Where `prepare` leaves the value of each of the model's weights.
    pub weights: Range<usize>,
    /// Where each bound and row comes from, by position.
    pub places: Vec<Place>,
    /// The values in [`Space::Constants`].
    pub constants: Vec<f64>,
    /// The kernels that [`Operation::Map`] runs.
    pub kernels: Vec<Kernel>,
    /// What [`Operation::Tensor`] runs.
    pub tasks: Vec<tensor::Task>,
    /// The lists of columns that [`Operation::Scatter`] takes.
    pub columns: Vec<Vec<u32>>,
    /// The tables that [`Operation::FactorForest`] and [`Operation::SolveForest`] take.
    pub forests: Vec<Forest>,
    /// The cell in which `evaluate` leaves the cost.
    pub cost: usize,
    /// The cell in which `differentiate` expects the weight of the cost.
    pub cost_weight: usize,
    /// The steps of each function of the runtime's `Problem`, but for the factorisations.
    pub procedures: Procedures,
    /// The factorisation of 1 × 1 pivots.
    pub relaxed: Factorization,
    /// The one that substitutes defined variables, if there is such a one.
    pub substituted: Option<Factorization>,
    /// The further procedures of a model with cones.
    pub cones: Option<Cones>,
    /// What a model needs whose outputs read derivatives of the solution.
    pub sensitivity: Option<Sensitivity>,
    /// The further procedures of a game.
    pub game: Option<Game>,
}

/// A straight-line function, and where it finds its inputs.
#[derive(Clone, Debug, PartialEq)]
pub struct Kernel {
    /// Its instructions.
    pub program: Program,
    /// Where each input lies.
    pub inputs: Vec<Input>,
    /// The lines of the model that it computes, as [`Model::line`] names them, in order.
    pub lines: Vec<String>,
    /// Where its registers begin in memory, if it is so long that it runs from a table.
    pub registers: Option<usize>,
}

/// The element of a constraint that a bound or a row stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    /// The position in a vector: a variable's for a bound.
    pub position: usize,
    /// The index in [`Model::constraints`].
    pub constraint: usize,
    /// The element.
    pub element: usize,
}

/// Each takes the vectors of the function of the same name as its arguments, in their order.
#[allow(missing_docs)]
#[derive(Clone, Debug)]
pub struct Procedures {
    pub prepare: Vec<Step>,
    pub evaluate: Vec<Step>,
    pub differentiate: Vec<Step>,
    pub approximate: Option<Vec<Step>>,
    /// Runs before a factorisation or a product with the Hessian, and takes no vector. It does what
    /// `differentiate` left undone, once.
    pub finish_hessian: Vec<Step>,
    pub add_jacobian_product: Vec<Step>,
    pub add_transposed_product: Vec<Step>,
    pub add_hessian_product: Vec<Step>,
    pub measure_terms: Vec<Step>,
    pub measure_columns: Vec<Step>,
    pub add_hessian_diagonal: Vec<Step>,
    pub declare_sizes: Vec<Step>,
    pub publish: Vec<Step>,
    pub recall: Vec<Step>,
    pub shift: Vec<Step>,
}

/// An LDLᵀ factorisation of a fixed pattern.
#[derive(Clone, Debug)]
pub struct Factorization {
    /// The pattern.
    pub structure: Arc<Structure>,
    /// Its order and fronts.
    pub elimination: Elimination,
    /// Factors the matrix, with the first argument added to its diagonal.
    pub factor: Vec<Step>,
    /// Solves in place, in the first argument.
    pub solve: Vec<Step>,
    /// Where the reciprocals of the 1 × 1 pivots lie, among zeros.
    pub reciprocals: Range<usize>,
    /// The parts of its memory, which another factorisation may divide differently.
    pub regions: Vec<Region>,
    /// The number of 2 × 2 pivots. Each has one eigenvalue of each sign.
    pub pairs: usize,
}

impl Plan {
    /// Compiles `model`.
    pub fn new(model: &Model) -> Result<Self, TooLarge> {
        Self::build(model).map_err(|error| refusal::located(model, error))
    }

    fn build(model: &Model) -> Result<Self, TooLarge> {
        let separated = Separated::of(model);
        let model = separated.as_ref().map_or(model, |separated| &separated.model);
        let mut split = Split::new(model)?;
        refusal::screen(model, &split)?;
        let builder = &mut Builder::new(model, std::mem::take(&mut split.graph));
        let mut functions = Functions::new(builder, &split);
        refusal::check_terms(model, &split, &functions.matrix)?;
        let mut evaluate = functions.evaluate(builder, &split).finish();
        let mut differentiate = functions.differentiate(false).finish();
        let mut finish_hessian = functions.finish_hessian();
        // A game has procedures of its own that read the Hessian.
        if separated.is_some() || matches!(model.goal, Goal::Minmax(_)) {
            differentiate.append(&mut finish_hessian);
        }
        let (mut game, mut diagonal) = (None, functions.matrix.add_hessian_diagonal());
        if let Some(separated) = &separated {
            let seating = Seating::new(builder, separated, split.layout);
            evaluate = seating.evaluate(builder, evaluate, functions.cost);
            differentiate = seating.differentiate(differentiate);
            seating.renumber(builder, &mut split);
            let (nash, own) = Nash::new(builder, &seating, &split, &mut functions.matrix)?;
            (game, diagonal) = (Some(Game::Nash(nash)), own);
        }
        let exchange = Exchange::new(builder, model, &split);
        let matrix = &functions.matrix;
        // The matrix of a game of players serves restoration alone, which substitutes nothing.
        let definitions =
            if game.is_some() { vec![] } else { matrix.definitions(builder, model, &split) };
        if let Goal::Minmax(_) = model.goal {
            game = Some(Game::Minmax(Minmax::new(builder, model, &split, matrix, &definitions)?));
        }
        let (cones, tilted) = Cones::new(builder, &split, matrix).unzip();
        let factored = tilted.as_ref().unwrap_or(matrix);
        let (mut relaxed, mut substituted) = factor::factorize(builder, factored, &definitions)
            .map_err(|overfull| refusal::fill(model, &split, overfull))?;
        if game.is_none() {
            builder.keep_factors(&split, factored, &mut relaxed, substituted.as_mut());
        }
        let sensitivity = Sensitivity::new(builder, model, &split);
        let derivatives = sensitivity.as_ref().map_or(&[][..], |sensitivity| &sensitivity.cells);
        let mut procedures = Procedures {
            evaluate,
            differentiate,
            approximate: split
                .layout
                .sum_of_squares
                .then(|| functions.differentiate(true).finish()),
            finish_hessian,
            add_jacobian_product: matrix.add_jacobian_product().finish(),
            add_transposed_product: matrix.add_transposed_product().finish(),
            add_hessian_product: matrix.add_hessian_product().finish(),
            measure_terms: matrix.measure(false).finish(),
            measure_columns: matrix.measure(true).finish(),
            add_hessian_diagonal: diagonal.finish(),
            declare_sizes: exchange.declare_sizes(builder).finish(),
            publish: exchange.publish(builder, derivatives).finish(),
            recall: exchange.recall(builder).finish(),
            shift: exchange.shift().finish(),
            prepare: exchange.prepare(builder).finish(),
        };
        let mut places = exchange.places();
        separated.iter().for_each(|separated| separated.rename(&mut places));
        procedures.prepare.splice(..0, builder.watches());
        refusal::check_memory(model, builder.memory)?;
        let mut plan = Self {
            layout: split.layout,
            is_small: model.options.optimize_for_size,
            // A product of matrices may read a pack that begins in the last cell.
            memory: builder.memory + LANES,
            regions: std::mem::take(&mut builder.regions).finish(
                matrix,
                functions.cost,
                &procedures.prepare,
            ),
            lines: Lines::new(model, &split, &builder.graph),
            parameters: builder.parameters.clone(),
            places,
            variables: exchange.variables,
            duals: exchange.duals,
            outputs: exchange.outputs,
            weights: exchange.weights,
            constants: std::mem::take(&mut builder.constants),
            kernels: std::mem::take(&mut builder.kernels),
            tasks: std::mem::take(&mut builder.tensors.tasks),
            columns: std::mem::take(&mut builder.columns),
            forests: std::mem::take(&mut builder.forests),
            cost: functions.cost.offset,
            cost_weight: matrix.cost_weight.offset,
            procedures,
            relaxed,
            substituted,
            cones,
            sensitivity,
            game,
        };
        plan.shrink_what_is_rare();
        Ok(plan)
    }

    fn shrink_what_is_rare(&mut self) {
        let Self { procedures: all, relaxed, substituted, .. } = self;
        let mut rare = vec![
            &mut all.measure_terms,
            &mut all.measure_columns,
            &mut all.add_hessian_diagonal,
            &mut all.declare_sizes,
            &mut all.recall,
            &mut all.shift,
        ];
        let mut usual = vec![
            &mut all.prepare,
            &mut all.evaluate,
            &mut all.differentiate,
            &mut all.add_transposed_product,
            &mut all.publish,
        ];
        // Only a quadratic program needs these in an iteration that goes well.
        let products = if self.layout.quadratic { &mut usual } else { &mut rare };
        products.extend([&mut all.add_jacobian_product, &mut all.add_hessian_product]);
        let plain = if substituted.is_some() { &mut rare } else { &mut usual };
        plain.extend([&mut relaxed.factor, &mut relaxed.solve]);
        usual.extend(substituted.iter_mut().flat_map(|fast| [&mut fast.factor, &mut fast.solve]));
        rare.into_iter()
            .chain(usual.into_iter().filter(|_| self.is_small))
            .for_each(tables::shrink);
    }

    /// The factorisation that an ordinary iteration uses.
    pub fn usual_factorization(&self) -> &Factorization {
        self.substituted.as_ref().unwrap_or(&self.relaxed)
    }
}
