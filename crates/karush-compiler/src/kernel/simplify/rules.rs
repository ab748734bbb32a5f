//! The rewrite rules.
//!
//! Each keeps the domain and the derivatives. None reorders a sum, whose rounding may be the
//! model's way to avoid a cancellation, and none reorders a product that could overflow.

use super::EGraph;
use super::term::{Operator, Term};
use crate::expr::Binary;
use Condition::{Known, Moderate, Scale, Total, Varies};
use egg::{Applier, Id, Pattern, Searcher, Subst, Var};

/// What a rule asks of the classes that it matched.
#[derive(Clone, Copy)]
pub(super) enum Condition<V = &'static str> {
    /// A constant of moderate size that is not zero.
    Scale(V),
    Varies(V),
    Total(V),
    Moderate(V),
    /// Their product is there already, so the rule may share it.
    Known(V, V),
}

/// The first rules swap operands. They run before the others, which so need only one order.
const SWAPS: usize = 2;

/// What to find, what it equals, and on which conditions.
pub(super) const RULES: &[(&str, &str, &[Condition])] = &[
    ("(+ ?a ?b)", "(+ ?b ?a)", &[]),
    ("(* ?a ?b)", "(* ?b ?a)", &[]),
    ("(+ ?a 0)", "?a", &[]),
    ("(- ?a 0)", "?a", &[]),
    ("(* ?a 1)", "?a", &[]),
    ("(- ?a ?a)", "0", &[Total("?a")]),
    ("(/ ?a ?k)", "(* (/ 1 ?k) ?a)", &[Scale("?k"), Varies("?a")]),
    // Common factors.
    ("(+ (* ?a ?b) (* ?a ?c))", "(* ?a (+ ?b ?c))", &[]),
    ("(- (* ?a ?b) (* ?a ?c))", "(* ?a (- ?b ?c))", &[]),
    ("(+ (* ?k ?a) ?a)", "(* (+ ?k 1) ?a)", &[Scale("?k")]),
    ("(- (* ?k ?a) ?a)", "(* (- ?k 1) ?a)", &[Scale("?k")]),
    ("(- ?a (* ?k ?a))", "(* (- 1 ?k) ?a)", &[Scale("?k")]),
    ("(+ (/ ?a ?c) (/ ?b ?c))", "(/ (+ ?a ?b) ?c)", &[]),
    ("(- (/ ?a ?c) (/ ?b ?c))", "(/ (- ?a ?b) ?c)", &[]),
    // The order of a product.
    (
        "(* (* ?k ?a) ?b)",
        "(* ?k (* ?a ?b))",
        &[Scale("?k"), Varies("?b"), Moderate("?a"), Moderate("?b")],
    ),
    ("(* ?k (* ?a ?b))", "(* (* ?k ?a) ?b)", &[Scale("?k"), Moderate("?a"), Moderate("?b")]),
    (
        "(* (* ?a ?b) ?c)",
        "(* ?a (* ?b ?c))",
        &[Known("?b", "?c"), Moderate("?a"), Moderate("?b"), Moderate("?c")],
    ),
    ("(/ ?a (* ?k ?b))", "(* (/ 1 ?k) (/ ?a ?b))", &[Scale("?k"), Moderate("?a"), Moderate("?b")]),
    // Functions. The right sides of the last eight overflow later than the left, or never.
    ("(+ (* (sin ?a) (sin ?a)) (* (cos ?a) (cos ?a)))", "1", &[Total("?a")]),
    ("(* (exp ?a) (exp ?b))", "(exp (+ ?a ?b))", &[]),
    ("(/ (exp ?a) (exp ?b))", "(exp (- ?a ?b))", &[]),
    ("(ln (exp ?a))", "?a", &[]),
    ("(ln (+ 1 (exp ?a)))", "(softplus ?a)", &[]),
    ("(ln_1p (exp ?a))", "(softplus ?a)", &[]),
    ("(ln (sigmoid ?a))", "(neg (softplus (neg ?a)))", &[]),
    ("(/ ?b (+ 1 (exp ?a)))", "(* ?b (sigmoid (neg ?a)))", &[Moderate("?b")]),
    ("(/ (exp ?a) (+ 1 (exp ?a)))", "(sigmoid ?a)", &[]),
];

impl Condition {
    fn parsed(self) -> Condition<Var> {
        let var = |name: &str| name.parse().expect("conditions name variables");
        match self {
            Scale(a) => Scale(var(a)),
            Varies(a) => Varies(var(a)),
            Total(a) => Total(var(a)),
            Moderate(a) => Moderate(var(a)),
            Known(a, b) => Known(var(a), var(b)),
        }
    }
}

impl Condition<Var> {
    fn holds(self, egraph: &EGraph, found: &Subst) -> bool {
        let facts = |var| egraph[found[var]].data;
        match self {
            Scale(k) => facts(k).moderate && facts(k).value.is_some_and(|value| value != 0.0),
            Varies(a) => facts(a).value.is_none(),
            Total(a) => facts(a).total,
            Moderate(a) => facts(a).moderate,
            Known(a, b) => {
                let product = Term::of(Operator::Binary(Binary::Mul), [found[a], found[b]]);
                egraph.lookup(product).is_some()
            }
        }
    }
}

struct Rule {
    left: Pattern<Term>,
    right: Pattern<Term>,
    conditions: Vec<Condition<Var>>,
}

pub(super) struct Rules(Vec<Rule>);

impl Rules {
    pub fn new() -> Self {
        let pattern = |text: &str| text.parse().expect("the rules are well formed");
        let rules = RULES.iter().map(|&(left, right, conditions)| Rule {
            left: pattern(left),
            right: pattern(right),
            conditions: conditions.iter().map(|condition| condition.parsed()).collect(),
        });
        Self(rules.collect())
    }

    /// Applies the rules while there are fewer than `limit` nodes. True if another round may help.
    pub fn apply(&self, egraph: &mut EGraph, limit: usize) -> bool {
        let (swaps, others) = self.0.split_at(SWAPS);
        apply_together(swaps, egraph, limit);
        apply_together(others, egraph, limit) && egraph.total_size() < limit
    }
}

/// True if a rule had an effect.
fn apply_together(rules: &[Rule], egraph: &mut EGraph, limit: usize) -> bool {
    let matches: Vec<_> = rules.iter().map(|rule| rule.matches(egraph, limit)).collect();
    let (mut changed, name) = (false, "".into());
    for (rule, matches) in rules.iter().zip(matches) {
        for (class, found) in matches {
            if egraph.total_size() < limit {
                changed |= !rule.right.apply_one(egraph, class, &found, None, name).is_empty();
            }
        }
    }
    egraph.rebuild();
    changed
}

impl Rule {
    fn matches(&self, egraph: &EGraph, limit: usize) -> Vec<(Id, Subst)> {
        let classes = self.left.search_with_limit(egraph, limit).into_iter();
        classes
            .flat_map(|class| class.substs.into_iter().map(move |found| (class.eclass, found)))
            .filter(|(_, found)| self.conditions.iter().all(|it| it.holds(egraph, found)))
            .collect()
    }
}
