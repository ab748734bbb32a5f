//! Each rule against its input.

use super::rules::{Condition, RULES};
use super::term::Term;
use crate::expr::{Expr, Graph, Node};
use crate::kernel::Kernel;
use crate::kernel::tests::assert_close;
use egg::{ENodeOrVar, PatternAst};

const VALUES: [f64; 5] = [-2.5, -1.0, 0.0, 0.3, 4.0];

/// The kernel of `pattern`, whose inputs are `?a`, `?b` and `?c`, and whose `?k` is `scale`.
fn kernel(pattern: &str, scale: f64) -> Kernel {
    let (mut graph, mut images) = (Graph::default(), Vec::<Expr>::new());
    for node in &pattern.parse::<PatternAst<Term>>().unwrap() {
        let node = match node {
            ENodeOrVar::ENode(term) => term.node(|operand| images[usize::from(operand)]),
            ENodeOrVar::Var(var) => match "abc".find(&var.to_string()[1..]) {
                Some(input) => Node::Input(input as u32),
                None => Node::Const(scale.to_bits()),
            },
        };
        images.push(graph.insert(node));
    }
    Kernel { graph, inputs: 3, outputs: images.split_off(images.len() - 1) }
}

fn points() -> impl Iterator<Item = [f64; 3]> {
    (0..125).map(|k| [VALUES[k % 5], VALUES[k / 5 % 5], VALUES[k / 25]])
}

/// The value and the gradient.
fn with_gradient(mut kernel: Kernel) -> Kernel {
    let leaves = [0, 1, 2].map(|input| kernel.graph.insert(Node::Input(input)));
    let gradient = kernel.graph.jacobian(&kernel.outputs, &leaves);
    kernel.outputs.extend(gradient);
    kernel
}

#[test]
fn each_rule_keeps_values_slopes_and_the_domain() {
    for (&(left, right, _), scale) in RULES.iter().flat_map(|rule| [(rule, -1.0), (rule, 0.7)]) {
        let [before, after] = [left, right].map(|side| with_gradient(kernel(side, scale)));
        for point in points() {
            let (expected, found) = (before.at(&point), after.at(&point));
            let case = format!("{left} at {point:?}");
            if expected[0].is_finite() {
                assert_close(&found, &expected, 1e-14, &case);
            } else {
                assert!(!found[0].is_finite(), "{case}");
            }
        }
    }
}

#[test]
fn a_rule_drops_only_what_is_defined_everywhere() {
    for &(left, right, conditions) in RULES {
        for var in
            ["?a", "?b", "?c"].into_iter().filter(|&v| left.contains(v) && !right.contains(v))
        {
            let is_total = |it: &Condition| matches!(*it, Condition::Total(name) if name == var);
            assert!(conditions.iter().any(is_total), "{left}");
        }
    }
}

#[test]
fn simplifying_finds_the_cheaper_form_where_it_is_safe() {
    let cases = [
        ("(- (* ?a (* 3 ?b)) (* ?b (* 3 ?a)))", 0),
        ("(- (* ?a (* 5 ?b)) (* ?b (* 3 ?a)))", 2),
        ("(+ (/ ?a ?c) (/ ?b ?c))", 2),
        ("(* ?b (+ (* (cos ?a) (cos ?a)) (* (sin ?a) (sin ?a))))", 0),
        ("(ln (+ (exp ?a) 1))", 1),
        // The shared product would be computed anyway.
        ("(/ (+ (* ?a ?b) (* ?a ?c)) (* ?a ?b))", 3),
        // These keep their domain, their range and their rounding.
        ("(- (ln ?a) (ln ?a))", 2),
        ("(- (* 3 (sqrt ?a)) (* (sqrt ?a) 3))", 3),
        ("(- (* ?b (* 3 (ln ?a))) (* (ln ?a) (* 3 ?b)))", 3),
        ("(* (* 1e-30 ?a) (* 1e-30 ?b))", 3),
        ("(- (+ ?a 1e17) 1e17)", 2),
    ];
    for (pattern, operations) in cases {
        let kernel = kernel(pattern, 1.0);
        assert_eq!(kernel.compiled().operations(), operations, "{pattern}");
        let simplified = kernel.simplified();
        for point in points().filter(|point| point[2] != 0.0) {
            assert_close(&simplified.at(&point), &kernel.at(&point), 1e-14, pattern);
        }
    }
}
