//! What kind of problem a model is, how large, and how the compiler rewrote it.

use super::Subject;
use super::labels::{Block, Kind};
use super::matrix::Factors;
use super::section::{Item, Section, grouped};
use karush_compiler::model::Goal;
use serde_json::json;

impl Subject<'_> {
    pub(super) fn kind(&self) -> &'static str {
        match self.model.goal {
            Goal::Evaluate => "function",
            Goal::Minmax(_) => "minmax game",
            Goal::Nash(_) => "Nash game",
            Goal::Minimize(_) if self.blocks(Kind::Cone).next().is_some() => "program with cones",
            Goal::Minimize(_) if self.plan.layout.quadratic => "linear or quadratic program",
            Goal::Minimize(_) => "nonlinear program",
        }
    }

    pub(super) fn headline(&self) -> String {
        let options = &self.model.options;
        let scalar = if options.single_precision { "f32" } else { "f64" };
        let detail = match self.model.goal {
            Goal::Evaluate => ", with no unknowns and so no matrix".into(),
            Goal::Minimize(_) => format!(", method {}", options.method.name()),
            _ => String::new(),
        };
        format!("a {} in {scalar}{detail}", self.kind())
    }

    pub(super) fn sizes(&self) -> Section {
        let (plan, layout) = (self.plan, self.plan.layout);
        let section = Section::new("sizes", "Sizes")
            .count("parameters", plan.parameters.len(), "")
            .count("outputs", plan.outputs.len(), "");
        if !self.model.has_unknowns() {
            return section;
        }
        let blocks = self.labels.blocks.iter().map(|Block { name, kind, size, .. }| Item {
            label: format!("  {name}"),
            count: *size,
            remark: kind.name().into(),
            json: json!({ "name": name, "kind": kind.name(), "size": size }),
        });
        let indices = self.matrix.structure.indices();
        let unknowns = indices.take_while(|&index| index < layout.variables).count();
        let copies = match self.matrix.factors {
            Factors::Square(_) => "with each player's copy of the latent ones",
            Factors::Symmetric(_) => "",
        };
        section
            .count("unknowns", unknowns, "with those that the compiler added")
            .count("inequalities", layout.inequalities, "other than bounds on one unknown")
            .count("equalities", layout.equalities, copies)
            .count("unknowns and rows", self.matrix.order.len(), "")
            .list("blocks", blocks)
    }

    pub(super) fn rewrites(&self) -> Section {
        let programs = || self.plan.kernels.iter().map(|kernel| &kernel.program);
        let left: usize = programs().map(|program| program.operations()).sum();
        let saved: usize = programs().map(|program| program.saved).sum();
        let remark = format!("of {}, by simplifying the kernels", grouped(left + saved));
        let formulas = self.model.rewrites.iter().map(|rewrite| {
            let (place, change) = (self.model.line_of(rewrite.place), rewrite.rule.description());
            let place = place.as_deref().unwrap_or("the model");
            let [before, after] = [rewrite.before, rewrite.after].map(|cost| cost as usize);
            Item {
                label: format!("  {place}"),
                count: after,
                remark: format!("was {}: {change}", grouped(before)),
                json: json!({ "place": place, "change": change, "before": before, "after": after }),
            }
        });
        let section = Section::new("rewrites", "Rewrites")
            .count("formulas", self.model.rewrites.len(), "respelt, each with its cost now")
            .list("respelt", formulas)
            .count("kernels", self.plan.kernels.len(), "")
            .count("operations saved", saved, &remark);
        if !self.model.has_unknowns() {
            return section;
        }
        let places = self.plan.places.iter();
        let bounds = places.filter(|place| place.position < self.plan.layout.variables).count();
        let pairs = self.plan.usual_factorization().pairs;
        let size = |kind| self.blocks(kind).map(|block| block.size).sum();
        let terms = self.blocks(Kind::Hidden).filter_map(|block| {
            let (place, count) = (&block.field?.name, block.size);
            let json = json!({ "place": place, "unknowns": count });
            Some(Item { label: format!("  {place}"), count, remark: String::new(), json })
        });
        section
            .count("bounds", bounds, "inequalities folded into the diagonal")
            .count("substitutions", pairs, "unknowns eliminated by their own equalities")
            .count("lifted operands", size(Kind::Lifted), "long sums given an unknown each")
            .count("hidden unknowns", size(Kind::Hidden), "in place of non-smooth terms")
            .list("non_smooth_terms", terms)
    }

    fn blocks(&self, kind: Kind) -> impl Iterator<Item = &Block<'_>> {
        self.labels.blocks.iter().filter(move |block| block.kind == kind)
    }
}
