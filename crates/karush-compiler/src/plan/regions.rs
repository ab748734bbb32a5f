//! Names for the parts of memory, so that emitted code can be read.
//!
//! Every allocation is a region. Most get their names once the plan is written, from what lies in them.

use super::code::Address;
use super::matrix::Matrix;
use super::{Space, Step};
use crate::model::Model;
use std::ops::Range;

/// A part of memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    /// Its cells.
    pub cells: Range<usize>,
    /// What they hold.
    pub contents: Contents,
}

/// Declares the kinds of contents, each with its name in code and a sentence.
macro_rules! contents {
    ($($kind:ident $name:literal $meaning:literal)*) => {
        /// What a region holds.
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub enum Contents {
            /// The parameter of this name.
            Parameter(String),
            $(#[doc = $meaning] $kind,)*
        }

        impl Contents {
            /// The name of a constant for it, and a sentence that explains it.
            pub fn describe(&self) -> (String, &'static str) {
                match self {
                    Self::Parameter(name) => (format!("PARAM_{name}"), "A parameter."),
                    $(Self::$kind => ($name.into(), $meaning),)*
                }
            }
        }
    };
}

contents! {
    Values "VALUES" "Intermediate values."
    Prepared "PREPARED" "Values that depend on parameters alone."
    Inputs "INPUTS" "The inputs of a kernel: a row for each, with a cell for each run."
    Shared "SHARED" "The inputs that all runs of a kernel share."
    Results "RESULTS" "The outputs of a kernel, laid out as its inputs are."
    Cost "COST" "The value of the cost."
    CostWeight "WEIGHT" "The weight of the cost in the Lagrangian."
    Linear "LINEAR" "Entries of the Jacobian that depend on parameters alone."
    Quadratic "QUADRATIC" "The matrix of the quadratic cost."
    Derivatives "PARTIALS" "Entries of the Jacobian and the Hessian."
    Spare "SPARE" "A vector that any function may overwrite. `factor` sums the diagonal in it."
    Variables "VARS" "The variables, as users see them."
    Duals "DUALS" "The multipliers, as users see them."
    Outputs "OUTPUTS" "The model's outputs."
    Weights "WEIGHTS" "The weights of non-smooth terms, whose signs are checked."
    Factors "FACTORS" "The factors of a matrix."
    Reciprocals "PIVOTS" "The reciprocals of the pivots."
    Columns "COLUMNS" "The columns of the scalar pivots, before and after they are scaled."
    Entries "ENTRIES" "The entries that the fronts of a forest take."
    Rows "ROWS" "The constant rows of a front."
    Fronts "FRONTS" "The matrices of the fronts."
    Vectors "VECTORS" "The parts of a right-hand side that the fronts work on."
    Scratch "SCRATCH" "What any front may overwrite."
    Cones "CONES" "The entries that cones add to the matrix."
    Sensitivity "SENSITIVITY" "The derivatives of the solution, and their right-hand sides."
}

/// The regions of a plan, ascending.
#[derive(Default)]
pub(super) struct Regions(Vec<Region>);

impl Regions {
    /// Those of the parameters, which come first.
    pub fn new(model: &Model) -> Self {
        let (mut regions, mut first) = (Self(Vec::new()), 0);
        for field in model.parameters.iter().map(|parameter| &parameter.field) {
            regions.add(first, field.size(), Contents::Parameter(field.name.clone()));
            first += field.size();
        }
        regions
    }

    pub fn add(&mut self, first: usize, count: usize, contents: Contents) {
        self.0.extend((count > 0).then(|| Region { cells: first..first + count, contents }));
    }

    /// Names the regions of `addresses`, unless they have a more telling name.
    fn name(&mut self, addresses: impl IntoIterator<Item = Address>, contents: Contents) {
        let mut named = 0..0;
        for Address { space, offset } in addresses {
            if space != Space::Memory || named.contains(&offset) {
                continue;
            }
            let number = self.0.partition_point(|region| region.cells.end <= offset);
            let Some(region) = self.0.get_mut(number) else { continue };
            named = region.cells.clone();
            let is_vague = match region.contents {
                Contents::Results => contents != Contents::Prepared,
                ref other => *other == Contents::Values,
            };
            if is_vague {
                region.contents = contents.clone();
            }
        }
    }

    pub fn finish(mut self, matrix: &Matrix, cost: Address, prepare: &[Step]) -> Vec<Region> {
        self.name([cost], Contents::Cost);
        self.name([matrix.cost_weight], Contents::CostWeight);
        self.name([matrix.spare], Contents::Spare);
        for (entries, contents) in [
            (&matrix.quadratic, Contents::Quadratic),
            (&matrix.linear, Contents::Linear),
            (&matrix.jacobian, Contents::Derivatives),
            (&matrix.hessian, Contents::Derivatives),
        ] {
            self.name(entries.iter().map(|entry| entry.value.address), contents);
        }
        self.name(operands(prepare), Contents::Prepared);
        self.0.dedup_by(|next, region| {
            let is_mixed =
                matches!(region.contents, Contents::Values | Contents::Prepared | Contents::Rows);
            let joins = is_mixed && next.contents == region.contents;
            if joins {
                region.cells.end = next.cells.end;
            }
            joins
        });
        self.0
    }
}

/// Where the operands of `steps` begin.
fn operands(steps: &[Step]) -> Vec<Address> {
    let of_step = |step: &Step| match step {
        Step::Call(_, operands) => operands.iter().map(|o| o.space.at(o.offset)).collect(),
        Step::Table(_, bases, rows) => {
            rows.iter().map(|row| bases[0].space.at(bases[0].offset + row[0] as usize)).collect()
        }
        Step::Loop(_, body) | Step::Runs(body) | Step::Renew(_, _, body) => operands(body),
    };
    steps.iter().flat_map(of_step).collect()
}
