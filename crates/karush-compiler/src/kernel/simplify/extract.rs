//! Chooses one term for each class, by local search from the kernel as it was written.
//!
//! Reference counts tell what a change adds and what it frees, so a shared node counts once, and
//! only a change that lowers the total is kept.

use super::EGraph;
use super::term::{Operator, Term};
use crate::expr::{Binary, Expr, Graph};
use crate::kernel::Kernel;
use egg::{Id, Language};

const PASSES: usize = 4;

#[derive(Clone, Default)]
struct Class {
    terms: Vec<Term>,
    /// The choices never form a cycle.
    choice: Option<Term>,
    /// The outputs and the chosen terms in use that refer to it.
    references: usize,
}

pub(super) struct Extraction {
    classes: Vec<Class>,
    outputs: Vec<Id>,
}

impl Extraction {
    /// Starts from `written`, which lists operands first.
    pub fn new(egraph: &EGraph, written: &[(Id, Term)], outputs: &[Id]) -> Self {
        let mut classes = vec![Class::default(); egraph.nodes().len()];
        // Such a product is left only where it is undefined somewhere, and a graph would fold it.
        let times_zero = |term: &Term| {
            term.operator == Operator::Binary(Binary::Mul)
                && term.any(|operand| egraph[operand].data.value == Some(0.0))
        };
        for class in egraph.classes() {
            let terms = class.iter().filter(|term| !times_zero(term));
            classes[usize::from(class.id)].terms = terms.copied().collect();
        }
        for &(class, term) in written {
            let term = term.map_children(|operand| egraph.find(operand));
            classes[usize::from(egraph.find(class))].choice.get_or_insert(term);
        }
        let outputs: Vec<Id> = outputs.iter().map(|&output| egraph.find(output)).collect();
        let mut extraction = Self { classes, outputs: outputs.clone() };
        extraction.count(&outputs, true);
        extraction
    }

    pub fn improve(&mut self) {
        for _ in 0..PASSES {
            self.choose_for_unused();
            let mut improved = false;
            for class in 0..self.classes.len() {
                for k in 0..self.classes[class].terms.len() {
                    improved |= self.try_term(class, self.classes[class].terms[k]);
                }
            }
            if !improved {
                break;
            }
        }
    }

    /// The kernel of the chosen terms.
    pub fn kernel(&self, inputs: usize) -> Kernel {
        let mut graph = Graph::default();
        let mut images: Vec<Option<Expr>> = vec![None; self.classes.len()];
        let used = (0..self.classes.len()).filter(|&class| self.classes[class].references > 0);
        let mut pending: Vec<usize> = used.rev().collect();
        while let Some(class) = pending.pop() {
            let term = self.chosen(class);
            let image = |operand: Id| images[usize::from(operand)];
            match term.children().iter().find(|&&operand| image(operand).is_none()) {
                Some(&missing) => pending.extend([class, missing.into()]),
                None => {
                    let node = term.node(|operand| image(operand).expect("none is missing"));
                    images[class] = Some(graph.insert(node));
                }
            }
        }
        let outputs = self.outputs.iter().filter_map(|&output| images[usize::from(output)]);
        Kernel { graph, inputs, outputs: outputs.collect() }
    }

    fn chosen(&self, class: usize) -> Term {
        self.classes[class].choice.expect("chosen terms refer to classes with a choice")
    }

    /// Gives each class that is not in use the term that would add least to those that are.
    fn choose_for_unused(&mut self) {
        let mut costs: Vec<Option<usize>> =
            self.classes.iter().map(|class| (class.references > 0).then_some(0)).collect();
        self.classes.iter_mut().filter(|it| it.references == 0).for_each(|it| it.choice = None);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (k, class) in self.classes.iter_mut().enumerate().filter(|it| it.1.references == 0)
            {
                for &term in &class.terms {
                    let mut operands = term.children().iter().map(|&it| costs[usize::from(it)]);
                    let cost = operands.try_fold(term.cost(), |sum, it| sum.checked_add(it?));
                    if cost.is_some_and(|cost| costs[k].is_none_or(|least| cost < least)) {
                        (costs[k], class.choice, changed) = (cost, Some(term), true);
                    }
                }
            }
        }
    }

    /// Makes `new` the choice of `class` if that is in use and the total falls.
    fn try_term(&mut self, class: usize, new: Term) -> bool {
        let Class { choice: Some(old), references: 1.., .. } = self.classes[class] else {
            return false;
        };
        if new == old || new.any(|operand| self.classes[usize::from(operand)].choice.is_none()) {
            return false;
        }
        let added = new.cost() + self.count(new.children(), true);
        let freed = old.cost() + self.count(old.children(), false);
        if added < freed && !self.reaches(new.children(), class) {
            self.classes[class].choice = Some(new);
            return true;
        }
        self.count(old.children(), true);
        self.count(new.children(), false);
        false
    }

    /// Adds or drops a reference to each of `roots`. Gives the cost that comes into or out of use.
    fn count(&mut self, roots: &[Id], add: bool) -> usize {
        let (mut pending, mut cost) = (roots.to_vec(), 0);
        while let Some(class) = pending.pop().map(usize::from) {
            let references = &mut self.classes[class].references;
            *references = if add { *references + 1 } else { *references - 1 };
            if *references == usize::from(add) {
                let term = self.chosen(class);
                cost += term.cost();
                pending.extend(term.children());
            }
        }
        cost
    }

    fn reaches(&self, roots: &[Id], target: usize) -> bool {
        let (mut pending, mut seen) = (roots.to_vec(), vec![false; self.classes.len()]);
        while let Some(class) = pending.pop().map(usize::from) {
            if !std::mem::replace(&mut seen[class], true) {
                pending.extend(self.chosen(class).children());
            }
        }
        seen[target]
    }
}
