//! Plans against independent references: the model's own expressions, finite differences and faer.
#![cfg(feature = "faer")]

mod bench;
mod budgets;
mod grids;
mod models;
mod reuse;
mod structure;

use bench::Bench;
use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use fastrand::Rng;
use karush::problem::{Equalities, Problem};
use karush_compiler::expr::Node;
use karush_compiler::kkt::{Kind, Link};
use karush_compiler::model::{Goal, Model, Range};
use karush_compiler::plan::Plan;
use std::collections::BTreeSet;

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64, what: &str, text: &str) {
    let is_close =
        found == expected || (found - expected).abs() <= tolerance * (1.0 + expected.abs());
    assert!(is_close, "{what}: {found} is not {expected} in\n{text}");
}

/// The cost, the outputs, and each row's distance to its bounds are those of the model.
fn check_values(bench: &Bench, model: &Model, text: &str) {
    let leaf = |node| match node {
        Node::Param(k) => bench.problem.memory()[k as usize].get(),
        Node::Var(k) => bench.point[k as usize].get(),
        _ => f64::NAN,
    };
    let of = |expr| model.graph.evaluate(&[expr], leaf)[0];
    let (cost, values) = bench.evaluate();
    let Goal::Minimize(goal) = model.goal else { panic!("not a minimisation") };
    assert_close(cost, of(goal.value), 1e-11, "cost", text);
    for place in bench.plan.places.iter().filter(|p| p.position >= bench.plan.layout.variables) {
        let rows = &model.constraints[place.constraint].rows;
        let row = rows.iter().find(|row| row.element == place.element).unwrap();
        let sides = if let Range::Between(a, b) = row.range { [of(a), of(b)] } else { [0.0; 2] };
        for (side, bounds) in sides.into_iter().zip([&bench.lower, &bench.upper]) {
            let distance = values[place.position] - bounds[place.position].get();
            assert_close(distance, of(row.body) - side, 1e-11, "row", text);
        }
    }
    bench.problem.publish(&bench.point, &bench.multipliers);
    let outputs = model.outputs.iter().flat_map(|output| &output.values);
    for (&output, cell) in outputs.zip(bench.plan.outputs.clone()) {
        assert_close(bench.problem.memory()[cell].get(), of(output), 1e-11, "output", text);
    }
}

/// The gradient and the products agree with central differences in a random direction.
fn check_derivatives(bench: &Bench, random: &mut Rng, text: &str) {
    const STEP: f64 = 1e-6;
    let variables = bench.plan.layout.variables;
    let direction: Vec<f64> = (0..variables).map(|_| random.f64() - 0.5).collect();
    let [ahead, behind] = [STEP, -STEP].map(|step| {
        bench.step(&direction, step);
        let sample = (bench.evaluate(), bench.lagrangian_gradient());
        bench.step(&direction, -step);
        sample
    });
    let slope = |a: f64, b: f64| (a - b) / (2.0 * STEP);
    let along = bench.differentiate().iter().zip(&direction).map(|(g, d)| g * d).sum();
    assert_close(along, slope(ahead.0.0, behind.0.0), 1e-5, "gradient", text);
    let product = bench.times(&direction);
    for row in bench.plan.layout.rows() {
        assert_close(product[row], slope(ahead.0.1[row], behind.0.1[row]), 1e-5, "Jacobian", text);
    }
    for (i, &entry) in product[..variables].iter().enumerate() {
        assert_close(entry, slope(ahead.1[i], behind.1[i]), 1e-5, "Hessian", text);
    }
}

/// Both factorisations solve as faer does, and count the negative eigenvalues that it finds.
fn check_factorizations(bench: &Bench, random: &mut Rng, text: &str) {
    let (layout, indices) = (bench.plan.layout, bench.indices());
    let (size, matrix) = (indices.len(), bench.matrix());
    for equalities in [Equalities::Relaxed, Equalities::Substituted, Equalities::Relaxed] {
        let diagonal = bench.vector(|i| match i < layout.variables {
            true => (4.0 + 4.0 * random.f64()) * if random.u8(..8) == 0 { -1.0 } else { 1.0 },
            false => -0.5 - random.f64(),
        });
        let mut whole = matrix.clone();
        indices.iter().enumerate().for_each(|(k, &i)| whole[(k, k)] += diagonal[i].get());
        if equalities == Equalities::Substituted {
            let fronts = &bench.plan.usual_factorization().elimination.fronts;
            for row in fronts.iter().flat_map(|front| &front.rows) {
                let k = indices.binary_search(row).unwrap();
                whole[(k, k)] = 0.0;
            }
        }
        let inertia = bench.problem.factor(&diagonal, equalities);
        let eigenvalues = whole.self_adjoint_eigenvalues(Side::Lower).unwrap();
        let negative = eigenvalues.iter().filter(|&&value| value < 0.0).count();
        assert_eq!((inertia.singular, inertia.negative), (false, negative), "{text}");
        let vector = bench.vector(|_| random.f64() - 0.5);
        let expected =
            whole.partial_piv_lu().solve(Mat::from_fn(size, 1, |k, _| vector[indices[k]].get()));
        bench.problem.solve(&vector, equalities);
        for (k, &i) in indices.iter().enumerate() {
            assert_close(vector[i].get(), expected[(k, 0)], 1e-6, "solution", text);
        }
    }
}

/// Returns the kinds of front that the plan has.
fn check(text: &str, random: &mut Rng) -> BTreeSet<String> {
    let model: Model = text.parse().unwrap_or_else(|errors| panic!("{errors}"));
    let plan = Plan::new(&model).unwrap();
    let bench = Bench::new(&plan, random);
    check_values(&bench, &model, text);
    check_derivatives(&bench, random, text);
    check_factorizations(&bench, random, text);
    let fronts = plan.substituted.iter().chain([&plan.relaxed]).flat_map(|f| &f.elimination.fronts);
    let describe = |front: &karush_compiler::kkt::Supernode| {
        let scatters = matches!(front.parent, Some((_, Link::Scatter(_))));
        let uncoupled = front.kind == Kind::Pairs && !front.coupled;
        let traits = [
            ("", true),
            (" scatters", scatters),
            (" carries", front.carries),
            (" uncoupled", uncoupled),
        ];
        let kind = front.kind;
        traits
            .into_iter()
            .filter(|(_, holds)| *holds)
            .map(move |(name, _)| format!("{kind:?}{name}"))
    };
    fronts.flat_map(describe).collect()
}

#[test]
fn written_models() {
    for text in models::WRITTEN {
        check(text, &mut Rng::with_seed(1));
    }
}

#[test]
fn random_patterns() {
    let mut seen = BTreeSet::new();
    for seed in 0..120 {
        let random = &mut Rng::with_seed(seed);
        let text = if seed % 2 == 0 { models::scattered(random) } else { models::staged(random) };
        seen.append(&mut check(&text, random));
    }
    let all = [
        "Dense",
        "Dense carries",
        "Dense scatters",
        "Diagonal",
        "Diagonal scatters",
        "Pairs",
        "Pairs carries",
        "Pairs scatters",
        "Pairs uncoupled",
    ];
    assert_eq!(Vec::from_iter(seen), all, "the patterns must reach every kind of front");
}
