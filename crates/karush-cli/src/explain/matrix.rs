//! The matrix that an iteration factors, whichever kind of model it comes from.

use super::Subject;
use super::labels::Kind;
use super::section::{Item, Section};
use karush_compiler::kkt::{self, Elimination, Scalar, Structure};
use karush_compiler::plan::Plan;
use karush_compiler::plan::game::{Game, Lu};
use serde_json::json;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Each constraint that is tried as a cause of fill costs one ordering.
const MOST_SUSPECTS: usize = 24;

pub struct Matrix<'a> {
    pub structure: &'a Structure,
    pub factors: Factors<'a>,
    /// The indices in the order of their elimination.
    pub order: Vec<usize>,
    /// The entries below the diagonal.
    pub entries: usize,
    /// Those of L.
    pub factor_entries: usize,
}

#[derive(Clone, Copy)]
pub enum Factors<'a> {
    Symmetric(&'a Elimination),
    /// Those of a game of players.
    Square(&'a Lu),
}

impl<'a> Factors<'a> {
    pub fn columns(self) -> Box<dyn Iterator<Item = Scalar> + 'a> {
        match self {
            Self::Symmetric(elimination) => Box::new(elimination.columns()),
            Self::Square(lu) => Box::new(lu.columns()),
        }
    }

    pub fn multiply_adds(self) -> usize {
        match self {
            Self::Symmetric(elimination) => elimination.multiply_adds(),
            Self::Square(lu) => lu.multiply_adds(),
        }
    }

    /// The kind, the pivots and the border of each front.
    fn shapes(self) -> Vec<(&'static str, usize, usize)> {
        let symmetric = |front: &kkt::Supernode| {
            let kind = match front.kind {
                kkt::Kind::Dense => "dense",
                kkt::Kind::Diagonal => "diagonal",
                kkt::Kind::Pairs => "pairs",
            };
            (kind, front.pivots.len(), front.border.iter().flatten().count())
        };
        let square =
            |&[pivots, size, ..]: &[u32; 5]| ("LU", pivots as usize, (size - pivots) as usize);
        match self {
            Self::Symmetric(elimination) => elimination.fronts.iter().map(symmetric).collect(),
            Self::Square(lu) => lu.fronts.iter().map(square).collect(),
        }
    }
}

impl<'a> Matrix<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let usual = plan.usual_factorization();
        let (structure, factors): (&Structure, _) = match &plan.game {
            Some(Game::Nash(nash)) => (&nash.coupled.structure, Factors::Square(&nash.coupled)),
            _ => (&usual.structure, Factors::Symmetric(&usual.elimination)),
        };
        let (order, heights): (Vec<_>, Vec<_>) =
            factors.columns().map(|column| (column.pivot, column.border.len())).unzip();
        let (entries, factor_entries) = (structure.entries().count(), heights.iter().sum());
        Self { structure, factors, order, entries, factor_entries }
    }

    fn fill(&self) -> usize {
        self.factor_entries - self.entries
    }
}

impl Subject<'_> {
    pub(super) fn nonzeros(&self) -> Section {
        let Matrix { structure, factors, order, entries, factor_entries } = self.matrix;
        let mut section = Section::new("matrix", "KKT matrix")
            .count("order", order.len(), "")
            .count("nonzeros", *entries, "below the diagonal, as are the following");
        if let Factors::Symmetric(_) = factors {
            let is_variable = |row| row < self.plan.layout.variables;
            let hessian = structure.entries().filter(|&(row, _)| is_variable(row)).count();
            section =
                section.count("hessian", hessian, "").count("jacobian", entries - hessian, "");
        } else {
            section = section.note(
                "A game of players is factored as LU, on the pattern of its matrix plus the transpose.",
            );
        }
        section.count("factor", *factor_entries, "entries of L").count(
            "fill",
            self.matrix.fill(),
            "entries of L where the matrix has none",
        )
    }

    pub(super) fn fronts(&self) -> Section {
        let scalars = match self.matrix.factors {
            Factors::Symmetric(elimination) => elimination.scalars.len(),
            Factors::Square(_) => 0,
        };
        let shapes = self.matrix.factors.shapes();
        let mut counts = BTreeMap::<_, usize>::new();
        shapes.iter().for_each(|&shape| *counts.entry(shape).or_default() += 1);
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|&((_, pivots, border), count)| {
            Reverse(count * pivots * (pivots + border).pow(2))
        });
        let items = counts.into_iter().map(|((kind, pivots, border), count)| Item {
            label: format!("  {kind}"),
            count,
            remark: format!("pivots {pivots}, border {border}"),
            json: json!({ "kind": kind, "pivots": pivots, "border": border, "count": count }),
        });
        Section::new("elimination", "Elimination")
            .count("scalar pivots", scalars, "")
            .count("fronts", shapes.len(), "")
            .list("shapes", items)
    }

    pub(super) fn causes_of_fill(&self) -> Section {
        let section = Section::new("fill", "Causes of fill");
        let (fill, structure) = (self.matrix.fill(), self.matrix.structure);
        if let Factors::Square(_) = self.matrix.factors {
            return section.note("They are not traced in a game of players.");
        }
        let mut suspects = if fill == 0 { Vec::new() } else { self.constraints_by_entries() };
        let is_cut = suspects.len() > MOST_SUSPECTS;
        suspects.truncate(MOST_SUSPECTS);
        let saving = |(name, rows): (&str, Vec<usize>)| {
            let saved = fill.checked_sub(structure.fill_without(&rows)?)?;
            (saved > 0).then(|| Item {
                label: name.into(),
                count: saved,
                remark: format!(
                    "less fill without its rows ({:.0}%)",
                    1e2 * saved as f64 / fill as f64
                ),
                json: json!({ "name": name, "fill": saved }),
            })
        };
        let mut causes: Vec<Item> = suspects.into_iter().filter_map(saving).collect();
        causes.sort_by_key(|cause| Reverse(cause.count));
        let is_blameless = causes.is_empty();
        let section = section.list("constraints", causes);
        if fill == 0 {
            section.note("There is no fill.")
        } else if is_cut {
            section
                .note(format!("Only the {MOST_SUSPECTS} constraints with most entries were tried."))
        } else if is_blameless {
            section.note("There is as much fill without the rows of any one constraint.")
        } else {
            section
        }
    }

    /// The name and the rows of each constraint that has rows, those with most entries first.
    fn constraints_by_entries(&self) -> Vec<(&str, Vec<usize>)> {
        let (structure, labels) = (self.matrix.structure, self.labels);
        let mut all = vec![(0, Vec::new()); labels.blocks.len()];
        structure.indices().for_each(|index| all[labels.block(index)].1.push(index));
        structure.entries().for_each(|(row, _)| all[labels.block(row)].0 += 1);
        let mut all: Vec<_> = labels.blocks.iter().zip(all).collect();
        all.retain(|(block, _)| block.kind == Kind::Constraint);
        all.sort_by_key(|&(_, (entries, _))| Reverse(entries));
        all.into_iter().map(|(block, (_, rows))| (block.name.as_str(), rows)).collect()
    }
}
