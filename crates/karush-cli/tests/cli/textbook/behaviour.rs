//! What the sources say of each method's iterates. Sections are Boyd and Vandenberghe's.

use super::*;

/// An analytic centre, from the start `start`. `INSIDE` is feasible.
fn centre(start: &str) -> String {
    format!(
        "const A = for i in 0..4 {{ for j in 0..12 {{ cos(i * j^2) }} }};
         const INSIDE = for j in 0..12 {{ exp(3 * sin(5 * j)) }};
         var x: [12] = {start}; minimize -sum(ln(x)); subject_to {{ A @ x == A @ INSIDE; }}"
    )
}

/// Checks that the last errors above rounding fall quadratically.
fn assert_quadratic(errors: &[f64]) {
    let pairs = errors.windows(2).filter(|pair| pair[0] < 1e-2 && pair[0] > 1e-6);
    let ratios: Vec<f64> = pairs.map(|pair| pair[1] / pair[0].powi(2)).collect();
    assert!(!ratios.is_empty() && ratios.iter().all(|&ratio| ratio < 100.0), "{errors:?}");
}

#[test]
fn a_quadratic_cost_takes_one_newton_step() {
    let text = "var x: [3] = [1, 0, 0]; minimize quad_form(x, [[3, 1, 0], [1, 2, 0], [0, 0, 1]]);
                subject_to { sum(x) == 1; }";
    for method in [NEWTON, FEASIBLE, REDUCED, DUAL] {
        assert_eq!(Trace::solved(method, text).each(|report| report.step), [0.0, 1.0], "{method}");
    }
}

/// Section 10.3.1: a step of length `t` scales `Ax − b` by `1 − t`, so a full one ends infeasibility.
#[test]
fn newton_shrinks_the_primal_residual_by_its_step() {
    let trace = Trace::solved(NEWTON, &centre("0.05"));
    assert!(trace.reports[0].primal_residual > 1.0 && trace.reports[1].step < 1.0, "{trace:?}");
    for pair in trace.reports.windows(2) {
        let wanted = (1.0 - pair[1].step) * pair[0].primal_residual;
        assert_close(&[pair[1].primal_residual], &[wanted], 1e-3, "a primal residual");
    }
    assert_quadratic(&trace.each(|report| report.dual_residual));
}

/// Section 10.2.2: a feasible descent method, in which `λ²/2` estimates the cost above its minimum.
#[test]
fn feasible_newton_descends_on_the_equalities() {
    let Trace { reports, outcome } = Trace::solved(FEASIBLE, &centre("INSIDE"));
    assert!(reports.iter().all(|report| report.primal_residual < 1e-9), "{reports:?}");
    assert!(reports.windows(2).all(|pair| pair[1].objective < pair[0].objective + 1e-12));
    let near = reports.iter().find(|report| report.gap < 1e-2).unwrap();
    let excess = near.objective - outcome.solution.report.objective;
    assert_close(&[near.gap / excess], &[1.0], 0.1, "the decrement");
    assert_quadratic(&reports.iter().map(|report| report.gap.sqrt()).collect::<Vec<_>>());
}

/// Section 10.2.3.
#[test]
fn elimination_gives_the_same_iterates() {
    let [full, reduced] =
        [FEASIBLE, REDUCED].map(|method| Trace::solved(method, &centre("INSIDE")));
    let costs = |trace: &Trace| trace.each(|report| report.objective);
    assert_close(&costs(&reduced), &costs(&full), 1e-7, "the costs");
}

/// Section 10.2.1.
#[test]
fn newton_steps_are_affine_invariant() {
    let costs = |change: &str| {
        let text = format!(
            "var z: [3]; let x = {change} @ z + [5, 0.5, 0.5];
             minimize -sum(ln(x)); subject_to {{ sum(x) == 6; }}"
        );
        Trace::solved(FEASIBLE, &text).each(|report| report.objective)[..4].to_vec()
    };
    assert_close(
        &costs("[[2, 1, 0], [0, 0.1, 3], [1, 0, -1]]"),
        &costs("eye(3)"),
        1e-8,
        "the costs",
    );
}

/// Here `x(ν) = exp(−1 − ν)`, so `g(ν) = −2 exp(−1 − ν) − ν`. Its Newton step is `1 − 1 / Σx`.
#[test]
fn dual_newton_follows_the_dual_function() {
    let text = "var x: [2] = [0.1, 3]; minimize sum(xlogx(x)); subject_to { sum(x) == 1; }";
    let trace = Trace::solved(DUAL, text);
    let mut price = 0.0f64;
    for report in &trace.reports {
        let total = 2.0 * (-1.0 - price).exp();
        let found = [report.primal_residual, report.dual_residual, report.gap];
        let wanted = [(total - 1.0).abs(), 0.0, (price * (total - 1.0)).abs()];
        assert_close(&found, &wanted, 1e-8, "a dual iterate");
        price += 1.0 - 1.0 / total;
    }
    assert_quadratic(&trace.each(|report| report.primal_residual));
}

/// Example 10.2: `g` is finite only where `Aᵀν > 0`, which the start `ν = 0` is not.
#[test]
fn dual_newton_finds_the_domain_of_the_dual_function() {
    let trace = Trace::solved(DUAL, &centre("1"));
    let residuals = trace.each(|report| report.dual_residual);
    let entered = residuals.iter().position(|&residual| residual < 1e-8).unwrap();
    assert!(entered > 0 && trace.reports[entered].primal_residual > 1e-3, "{trace:?}");
    assert!(residuals[entered..].iter().all(|&residual| residual < 1e-8), "{trace:?}");
}

/// The iterates of a solve, found by stopping it after each.
fn iterates(options: &str, text: &str) -> Vec<Vec<f64>> {
    let mut task = task(options, text);
    let stop_after = |limit| {
        task.settings.max_iterations = limit;
        Trace::of(&task).outcome.solution.vars
    };
    (0..Trace::solved(options, text).reports.len() as u32).map(stop_after).collect()
}

/// Exercise 10.2.
#[test]
fn a_gradient_step_is_along_the_projected_gradient() {
    let text = "var x: [3] = 1; minimize [1, 2, 6] @ x^2; subject_to { sum(x) == 3; }";
    let step: Vec<f64> = iterates(GRADIENT, text)[1].iter().map(|x| x - 1.0).collect();
    assert!(step[0] > 0.0);
    assert_close(&[step[1] / step[0], step[2] / step[0]], &[0.5, -1.5], 1e-9, "the direction");
}

#[test]
fn gradient_iterates_stay_on_the_simplex() {
    let text =
        "var x: [4] = [3, -1, 0, 2]; minimize sum([1, 3, 9, 2] * cosh(x - [1, 0.3, 0.2, -1]));
                subject_to { x >= 0; sum(x) == 1; }";
    let all = iterates(GRADIENT, text);
    assert_close(&all[0], &[1.0, 0.0, 0.0, 0.0], 1e-12, "the projected start");
    for x in &all {
        assert!(
            x.iter().all(|&x| x >= 0.0) && (x.iter().sum::<f64>() - 1.0).abs() < 1e-12,
            "{x:?}"
        );
    }
    assert_eq!(all[all.len() - 1][3], 0.0);
}

#[test]
fn strict_iterates_stay_inside() {
    let text = "var x: [2] = [0.1, 0.9]; minimize sum_squares(x - [3, -2]);
                subject_to { sum_squares(x) <= 1; x[1] >= x[0]^2; x[0] >= 0; }";
    let all = iterates(STRICT, text);
    assert!(all.len() > 3);
    for x in all {
        assert!(x[0] * x[0] + x[1] * x[1] < 1.0 && x[1] > x[0] * x[0] && x[0] > 0.0, "{x:?}");
    }
}

/// Steps 3 to 6 of Hespanha's algorithm, by hand, for `min (u + 1)² / 2` with `F(u) = u` from `u = 1`.
#[test]
fn strict_steps_are_the_printed_ones() {
    let all = iterates(STRICT, "var u = 1; minimize (u + 1)^2 / 2; subject_to { u >= 0; }");
    let (mut u, mut multiplier) = (1.0f64, 1.0f64);
    for found in &all[1..4] {
        let direction = |target: f64| {
            let step = (target / u - (u + 1.0)) / (1.0 + multiplier / u);
            let dual_step = target / u - multiplier - multiplier / u * step;
            let shrinkage = (-step / u).max(-dual_step / multiplier);
            (step, dual_step, 0.99 / shrinkage.max(0.99))
        };
        let (step, dual_step, length) = direction(0.0);
        let left = (u + length * step) * (multiplier + length * dual_step) / (u * multiplier);
        let (step, dual_step, length) = direction(left.powi(3) * u * multiplier - step * dual_step);
        (u, multiplier) = (u + length * step, multiplier + length * dual_step);
        assert_close(&[found[0] / u], &[1.0], 1e-3, "an iterate");
    }
}

/// With one residual `r = x² − 2` the step is `−r / r′`, which is Heron's. Newton's is not.
#[test]
fn gauss_newton_drops_the_curvature_of_the_residuals() {
    let text = "var x = 2; minimize (x^2 - 2)^2;";
    for options in [GAUSS_NEWTON, "hessian = gauss_newton; method = feasible_newton"] {
        let found = iterates(options, text).concat();
        assert_close(&found[..4], &[2.0, 1.5, 17.0 / 12.0, 577.0 / 408.0], 1e-9, options);
    }
    assert_close(&iterates(FEASIBLE, text)[1], &[1.6], 1e-9, "the exact step");
}
