//! Seeded random problems, each of which must give its planted answer.

use crate::dense::Dense;
use crate::planted::{Planted, uniform};
use crate::program::{INF, Program, linear};
use fastrand::Rng;
use karush::Reason;
use karush::machine::Real;
use karush::method::Begin;
use std::cell::Cell;

const SEEDS: u64 = 300;

/// Runs `fault` on a quadratic and on a curved problem for each seed, and reports all that it finds.
#[track_caller]
fn check(fault: impl Fn(Planted, &mut Rng) -> Result<(), String>) {
    let faults: Vec<String> = (0..2 * SEEDS)
        .filter_map(|seed| {
            let mut rng = Rng::with_seed(seed);
            let planted = Planted::new(&mut rng, seed % 2 == 1);
            fault(planted, &mut rng).err().map(|fault| format!("seed {seed}: {fault}"))
        })
        .collect();
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

/// Solves, and compares with the planted solution. Returns the iterations.
fn solve<R: Real>(
    solver: &Dense<R>,
    begin: Begin,
    planted: &Planted,
    within: f64,
) -> Result<u32, String> {
    let report = solver.run(begin).map_err(|failure| failure.to_string())?;
    let found = solver.x().into_iter().zip(&planted.units).map(|(x, unit)| x / unit);
    match found.zip(&planted.solution).find(|(x, wanted)| (x - *wanted).abs() > within) {
        Some((x, wanted)) => Err(format!("{x} for {wanted}")),
        None => Ok(report.iterations),
    }
}

fn solve_cold<R: Real>(planted: &Planted, within: f64) -> Result<(), String> {
    solve(&Dense::<R>::new(&planted.program), Begin::Cold, planted, within).map(drop)
}

#[test]
fn planted_optima_are_found() {
    check(|planted, _| solve_cold::<f64>(&planted, 2e-4));
}

#[test]
fn planted_optima_are_found_in_single_precision() {
    check(|planted, _| solve_cold::<f32>(&planted, 3e-2));
}

#[test]
fn the_order_of_variables_and_rows_does_not_matter() {
    check(|mut planted, rng| {
        planted.permute(rng);
        solve_cold::<f64>(&planted, 2e-4)
    });
}

#[test]
fn repeated_rows_do_not_matter() {
    check(|mut planted, _| {
        planted.repeat_rows();
        solve_cold::<f64>(&planted, 2e-4)
    });
}

#[test]
fn rows_that_bind_without_force_do_not_matter() {
    check(|mut planted, rng| {
        planted.crowd(rng, |program, row, value| program.between(-INF, row, value));
        solve_cold::<f64>(&planted, 2e-3)
    });
}

#[test]
fn rows_that_leave_no_interior_do_not_matter() {
    check(|mut planted, rng| {
        planted.crowd(rng, |program, row, value| {
            program.between(-INF, row.clone(), value).between(value, row, INF)
        });
        solve_cold::<f64>(&planted, 2e-3)
    });
}

#[test]
fn surplus_equalities_do_not_matter() {
    check(|mut planted, rng| {
        planted.crowd(rng, Program::equal);
        solve_cold::<f64>(&planted, 2e-3)
    });
}

#[test]
fn remote_bounds_do_not_matter() {
    check(|mut planted, rng| {
        let (far, program) = (10f64.powf(uniform(rng, 3.0, 18.0)), &mut planted.program);
        let rows = program.inequalities.iter_mut().map(|row| &mut row.1);
        program.bounds.iter_mut().chain(rows).flatten().for_each(|end| *end = end.clamp(-far, far));
        solve_cold::<f64>(&planted, 2e-3)
    });
}

/// The exponentials are up to 1e26 there, so the scales of the start suit no solution.
#[test]
fn nearly_all_remote_starts_reach_the_optimum() {
    let failures = (0..SEEDS).filter(|&seed| {
        let mut rng = Rng::with_seed(2 * seed + 1);
        let mut planted = Planted::new(&mut rng, true);
        planted.program.start.iter_mut().for_each(|x| *x *= 30.0 * rng.f64());
        solve_cold::<f64>(&planted, 2e-3).is_err()
    });
    let failures: Vec<u64> = failures.collect();
    assert!(failures.len() as u64 <= SEEDS / 40, "{failures:?}");
}

fn check_scales(decades: [f64; 3], within: f64) {
    check(|mut planted, rng| {
        planted.rescale(rng, decades);
        solve_cold::<f64>(&planted, within)
    });
}

#[test]
fn the_scale_of_the_cost_does_not_matter() {
    check_scales([9.0, 0.0, 0.0], 2e-3);
}

#[test]
fn the_scales_of_rows_do_not_matter() {
    check_scales([0.0, 9.0, 0.0], 2e-3);
}

#[test]
fn the_scales_of_variables_do_not_matter() {
    check_scales([0.0, 0.0, 4.0], 2e-3);
}

#[test]
fn mixed_scales_do_not_matter() {
    check_scales([6.0, 6.0, 2.0], 2e-2);
}

#[test]
fn released_code_bears_mixed_scales_too() {
    check(|mut planted, rng| {
        planted.rescale(rng, [6.0, 6.0, 2.0]);
        solve(&Dense::<f64>::new(&planted.program).unmeasured(), Begin::Cold, &planted, 2e-2)
            .map(drop)
    });
}

/// Restates each problem in random units, six decades either way for everything in it.
#[test]
fn a_change_of_units_changes_no_verdict_and_hardly_the_iterations() {
    let totals = [Cell::new(0), Cell::new(0)];
    check(|mut planted, rng| {
        let is_infeasible = rng.u32(..4) == 0;
        if is_infeasible {
            planted.contradict(rng);
        }
        for total in &totals {
            let solver = Dense::<f64>::new(&planted.program);
            if !is_infeasible {
                total.set(total.get() + solve(&solver, Begin::Cold, &planted, 2e-2)?);
            } else if solver.run(Begin::Cold).err().map(|it| it.reason) != Some(Reason::Infeasible)
            {
                return Err(format!("{:?}", solver.run(Begin::Cold)));
            }
            planted.rescale(rng, [6.0; 3]);
        }
        Ok(())
    });
    let [natural, restated] = totals.map(Cell::into_inner);
    assert!(2 * restated <= 3 * natural, "{restated} iterations for {natural}");
}

#[test]
fn quadratic_programs_bear_wider_scales_of_their_variables() {
    check(|_, rng| {
        let mut planted = Planted::new(rng, false);
        planted.rescale(rng, [0.0, 0.0, 6.0]);
        solve_cold::<f64>(&planted, 2e-2)
    });
}

#[test]
fn linear_programs_reach_the_planted_cost() {
    check(|_, rng| {
        let Planted { mut program, solution, .. } = Planted::new(rng, false);
        // The same multipliers prove the point optimal, but others may be too.
        program.cost = linear(&program.cost.gradient(&solution));
        program.cost.linear.iter_mut().filter(|a| a.abs() < 1e-12).for_each(|a| *a = 0.0);
        let report = Dense::<f64>::new(&program).run(Begin::Cold).map_err(|f| f.to_string())?;
        let wanted = program.cost.value(&solution);
        let close = (report.objective - wanted).abs() <= 1e-6 * wanted.abs().max(1.0);
        if close { Ok(()) } else { Err(format!("{} for {wanted}", report.objective)) }
    });
}

#[test]
fn nonconvex_problems_end_where_no_nearby_point_is_better() {
    check(|Planted { mut program, .. }, rng| {
        let count = program.start.len();
        (program.inequalities, program.equalities) = (vec![], vec![]);
        (program.start, program.bounds) = (vec![0.0; count], vec![[-1.0, 1.0]; count]);
        program.cost.products.iter_mut().for_each(|product| product.2 = uniform(rng, -1.0, 1.0));
        // The start is stationary.
        let gradient = program.cost.gradient(&program.start);
        program.cost.linear.iter_mut().zip(gradient).for_each(|(a, slope)| *a -= slope);
        let solver = Dense::<f64>::new(&program);
        let cost = solver.run(Begin::Cold).map_err(|failure| failure.to_string())?.objective;
        let mut nearby = (0..200).map(|_| {
            let moved = |&x: &f64| if x.abs() > 0.999 { x } else { x + uniform(rng, -1e-3, 1e-3) };
            program.cost.value(&solver.x().iter().map(moved).collect::<Vec<_>>())
        });
        nearby
            .find(|other| *other < cost - 1e-9)
            .map_or(Ok(()), |other| Err(format!("{other} beats {cost}")))
    });
}

#[test]
fn contradictions_are_called_infeasible() {
    check(|mut planted, rng| {
        planted.contradict(rng);
        match Dense::<f64>::new(&planted.program).run(Begin::Cold) {
            Err(failure) if failure.reason == Reason::Infeasible => Ok(()),
            other => Err(format!("{:?}", other.map_err(|failure| failure.to_string()))),
        }
    });
}

#[test]
fn contradictions_beside_a_ray_are_called_infeasible() {
    check(|mut planted, rng| {
        planted.contradict(rng);
        planted.open_ray(rng);
        for (row, _) in planted.program.inequalities.iter_mut().rev().take(3) {
            row.linear.iter_mut().rev().take(2).for_each(|a| *a = 0.0);
        }
        match Dense::<f64>::new(&planted.program).run(Begin::Cold).map_err(|f| f.reason) {
            Err(Reason::Infeasible) => Ok(()),
            other => Err(format!("{other:?}")),
        }
    });
}

#[test]
fn rays_are_called_unbounded() {
    check(|mut planted, rng| {
        planted.open_ray(rng);
        match Dense::<f64>::new(&planted.program).run(Begin::Cold).map_err(|f| f.reason) {
            Err(Reason::Unbounded) => Ok(()),
            other => Err(format!("{other:?}")),
        }
    });
}

#[test]
fn rays_that_end_far_out_are_not_called_unbounded() {
    check(|mut planted, rng| {
        planted.open_ray(rng);
        let (mut program, end) = (planted.program, 10f64.powf(uniform(rng, 3.0, 10.0)));
        let last = program.start.len() - 1;
        let mut row = linear(&vec![0.0; last + 1]);
        row.linear[last] = 1.0 / end;
        match rng.u32(..3) {
            0 => program.bounds[last][1] = end,
            1 => program = program.between(-INF, row, 1.0),
            _ => program.cost.products.push((last, last, -program.cost.linear[last] / end + 1e-9)),
        }
        match Dense::<f64>::new(&program).run(Begin::Cold) {
            Err(failure) if failure.reason == Reason::Unbounded => Err(failure.to_string()),
            _ => Ok(()),
        }
    });
}

#[test]
fn warm_starts_find_the_optimum_from_that_of_another_cost() {
    check(|planted, rng| {
        let mut solver = Dense::<f64>::new(&planted.program);
        let change = 10f64.powf(uniform(rng, -3.0, 1.0));
        solver.program.cost.linear.iter_mut().for_each(|a| *a += change * uniform(rng, -1.0, 1.0));
        solver.run(Begin::Cold).map_err(|failure| failure.to_string())?;
        solver.program = planted.program.clone();
        solve(&solver, Begin::Warm, &planted, 2e-4).map(drop)
    });
}

#[test]
fn one_iteration_at_a_time_reaches_the_optimum() {
    check(|planted, _| {
        let mut solver = Dense::<f64>::new(&planted.program);
        solver.settings.max_iterations = 1;
        for _ in 0..100 {
            match solver.run(Begin::Warm) {
                Err(failure) if failure.reason == Reason::IterationLimit => {}
                _ => break,
            }
        }
        solve(&solver, Begin::Warm, &planted, 2e-4).map(drop)
    });
}
