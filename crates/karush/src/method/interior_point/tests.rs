mod steps {
    use super::super::filter::{Filter, Merit, Origin, Verdict};
    use super::super::hessian::HessianModel;
    use super::super::line_search::{Accepted, LineSearch};
    use crate::method::fixture::*;
    use crate::method::vectors::Vector::*;

    fn judge(filter: &Filter, from: [f64; 2], [violation, cost]: [f64; 2]) -> Verdict {
        let merit = Merit { violation: from[0], cost: from[1] };
        filter.judge(&Origin { merit, slope: -1.0, noise: 0.0 }, 1.0, Merit { violation, cost })
    }

    /// The end and the cut of a line search on `√(1 + x²)` from 2, where Newton's step is −10.
    fn search_on_a_hyperbola(limits_steps: bool) -> [f64; 2] {
        let hyperbola = |x: f64| [x.hypot(1.0), x / x.hypot(1.0), x.hypot(1.0).powi(-3)];
        let model = Model::new(minimize(linear(&[0.0]).term(0, 1.0, hyperbola)).from(&[2.0]));
        let mut solve = model.measured();
        assert!(solve.kkt.factor(&solve.iterate));
        let step = LineSearch::new(&solve.iterate, limits_steps).backtrack(&mut solve).unwrap();
        [model.get(Point, 0), step.cut]
    }

    #[test]
    fn the_filter_trades_from_an_infeasible_point_and_descends_from_a_feasible_one() {
        let filter = Filter::new(1.0);
        assert_eq!(judge(&filter, [1.0, 5.0], [0.5, 9.0]), Verdict::Trade);
        assert_eq!(judge(&filter, [1.0, 5.0], [2.0, 4.0]), Verdict::Trade);
        assert_eq!(judge(&filter, [0.0, 5.0], [0.0, 4.0]), Verdict::Descent);
        for worse in [[1.0, 5.0], [2.0, 6.0], [1e9, 4.0]] {
            assert_eq!(judge(&filter, [1.0, 5.0], worse), Verdict::Refused, "{worse:?}");
        }
        assert_eq!(judge(&filter, [1e-6, 5.0], [0.0, 5.0]), Verdict::Refused);
    }

    #[test]
    fn a_pair_in_the_filter_bars_what_is_worse_in_both_respects_until_it_is_cleared() {
        let mut filter = Filter::new(1.0);
        filter.add(Merit { violation: 1.0, cost: 1.0 });
        assert_eq!(judge(&filter, [3.0, 3.0], [2.0, 2.0]), Verdict::Refused);
        assert_eq!(judge(&filter, [3.0, 3.0], [0.5, 2.0]), Verdict::Trade);
        assert_eq!(judge(&filter, [3.0, 3.0], [2.0, 0.5]), Verdict::Trade);
        filter.clear();
        assert_eq!(judge(&filter, [3.0, 3.0], [2.0, 2.0]), Verdict::Trade);
    }

    #[test]
    fn the_line_search_halves_a_step_that_overshoots() {
        // The cost is higher at −8 and at −3.
        assert_close(&search_on_a_hyperbola(false), &[-0.5, 0.25]);
    }

    #[test]
    fn a_limited_step_moves_a_variable_by_its_size() {
        let [end, cut] = search_on_a_hyperbola(true);
        assert_close(&[2.0 - end, cut], &[2.0, 1.0]);
    }

    #[test]
    fn the_damping_of_a_fit_follows_the_rule_of_nielsen() {
        let mut model = Model::new(minimize(weighted_squares(&[1.0])).from(&[1.0]));
        model.layout.sum_of_squares = true;
        let mut solve = model.measured();
        let mut hessian = HessianModel::new(&mut solve.iterate, true);
        assert!(hessian.factor(&mut solve.iterate, &mut solve.kkt));
        // Refusals in a row multiply it by 2, 4, …, and a step of the ratio ρ by 1 − (2ρ − 1)³.
        let factors = [None, None, Some(0.75), Some(0.25), None].map(|ratio| {
            let before = solve.kkt.shift();
            if let Some(ratio) = ratio {
                hessian.review(&mut solve, &Accepted { cut: 1.0, distance: 1.0, fall: 1.0, ratio });
            } else {
                assert!(hessian.damp_more(&mut solve.iterate));
            }
            assert!(hessian.factor(&mut solve.iterate, &mut solve.kkt));
            solve.kkt.shift() / before
        });
        assert_close(&factors, &[2.0, 4.0, 0.875, 1.125, 2.0]);
    }
}

mod barrier {
    use crate::method::barrier::{BarrierRule, ScaledErrors};
    use crate::method::fixture::*;
    use crate::method::kkt::direction::Prediction;
    use crate::method::vectors::Vector::*;

    /// The rule at an iterate whose only gap is `gap`.
    fn rule(gap: f64, may_adapt: bool) -> BarrierRule {
        let model = Model::new(minimize(linear(&[1.0])).within(&[[0.0, INF]]).from(&[1.0]));
        model.set(LowerDual, 0, gap);
        BarrierRule::new(&model.measured().iterate, may_adapt)
    }

    fn errors(infeasibility: f64, gap: f64) -> ScaledErrors {
        ScaledErrors {
            infeasibility,
            gap,
            mean_gap: gap,
            floor: 1e-9,
            is_accurate: false,
            is_jammed: false,
        }
    }

    #[test]
    fn a_held_barrier_falls_only_once_its_problem_is_solved() {
        let mut rule = rule(0.01, false);
        assert!(!rule.review::<f64>(&errors(1.0, 0.01), false));
        assert_eq!(rule.value(), 0.01);
        // It goes to the power 1.5, where this error no longer counts as solved.
        assert!(rule.review::<f64>(&errors(0.05, 0.01), false));
        assert_close(&[rule.value()], &[0.001]);
    }

    #[test]
    fn the_barrier_stops_at_its_floor() {
        let (mut rule, solved) = (rule(0.01, false), errors(0.0, 0.0));
        assert!(rule.review::<f64>(&solved, false) && rule.is_at_floor(&solved));
        assert!(!rule.review::<f64>(&solved, false));
        assert_eq!(rule.value(), 1e-9);
    }

    #[test]
    fn an_adaptive_barrier_is_the_gap_times_the_cube_of_what_the_predictor_leaves() {
        let mut rule = rule(1.0, true);
        rule.adapt(&errors(0.0, 2.0), &Prediction { remaining: 0.5, length: 1.0 });
        assert_close(&[rule.value()], &[0.25]);
    }

    #[test]
    fn the_barrier_is_held_once_the_errors_beat_none_of_the_last_four() {
        let mut rule = rule(1.0, true);
        let is_adaptive = [(); 5].map(|()| {
            rule.review::<f64>(&errors(1.0, 1.0), false);
            rule.is_adaptive()
        });
        assert_eq!(is_adaptive, [true, true, true, true, false]);
    }
}

mod restoration {
    use crate::method::fixture::*;
    use crate::method::outcome::Stop;
    use crate::method::restoration::{restore, squares};
    use crate::method::vectors::Vector::*;
    use crate::{Blame, Reason};

    /// `x = 0`, `x = 1` and `x = 5`.
    fn contradiction() -> Model {
        let rows = [0.0, 1.0, 5.0].into_iter();
        Model::new(rows.fold(minimize(linear(&[1.0])), |it, value| it.equal(linear(&[1.0]), value)))
    }

    #[test]
    fn the_violation_is_half_the_sum_of_the_scaled_squares() {
        let model = contradiction();
        let iterate = model.measured().iterate;
        model.set(Weight, model.row(2), 0.4);
        assert_close(&[squares(&iterate, Values, Point)], &[0.5 * (1.0 + 4.0)]);
    }

    #[test]
    fn restoration_reaches_the_constraints_whatever_the_cost() {
        let program = minimize(linear(&[1e3])).equal(weighted_squares(&[1.0]), 4.0);
        let model = Model::new(program.from(&[5.0]));
        let mut solve = model.measured();
        assert_eq!(restore(&mut solve, 0.0), Ok(()));
        assert_close(&model.variables(Point), &[2.0]);
        assert!(solve.termination.was_feasible() && !solve.iterate.is_restoring());
    }

    #[test]
    fn rows_that_contradict_each_other_end_at_their_mean_and_the_farthest_is_blamed() {
        let model = contradiction();
        let wanted = Stop(Reason::Infeasible, Blame::Row(model.row(2)));
        assert_eq!(restore(&mut model.measured(), 0.0), Err(wanted));
        assert!((model.get(Point, 0) - 2.0).abs() < 1e-3);
    }
}

mod restarts {
    use crate::method::Begin;
    use crate::method::fixture::*;
    use crate::method::outcome::{Outcome, Stop};
    use crate::method::restarts::Restarts;
    use crate::{Blame, Reason};

    const UNBOUNDED: Outcome = Err(Stop(Reason::Unbounded, Blame::Variable(0)));
    const STALLED: Outcome = Err(Stop::STALLED);

    /// The verdict and the number of attempts, if each takes one step and they end like this.
    fn run(limit: u32, first: Outcome, ends: &[Outcome]) -> (Outcome, u32) {
        let model = Model::new(minimize(linear(&[1.0])));
        let mut solve = model.measured();
        let verdict =
            Restarts::new(Begin::Cold, limit).run(&mut solve, first, |solve, round, _| {
                ends.get(round as usize).copied().inspect(|_| solve.count(1.0, false))
            });
        (verdict, solve.monitor.iterations())
    }

    #[test]
    fn a_void_attempt_leaves_the_verdict() {
        let void = [STALLED, Err(Stop(Reason::NotFinite, Blame::Cost)), Err(Stop::GIVEN_UP)];
        assert_eq!(run(100, UNBOUNDED, &void), (UNBOUNDED, 3));
    }

    #[test]
    fn an_attempt_that_finds_something_replaces_the_verdict_and_a_solution_is_the_last() {
        assert_eq!(run(100, STALLED, &[UNBOUNDED, STALLED]), (UNBOUNDED, 2));
        assert_eq!(run(100, UNBOUNDED, &[STALLED, Ok(()), STALLED]), (Ok(()), 2));
    }

    #[test]
    fn no_attempt_begins_at_the_limit() {
        assert_eq!(run(0, STALLED, &[Ok(())]), (STALLED, 0));
        assert_eq!(run(2, STALLED, &[STALLED, STALLED, Ok(())]), (STALLED, 2));
    }

    #[test]
    fn a_problem_that_had_a_feasible_iterate_is_never_called_infeasible() {
        let model = Model::new(minimize(linear(&[1.0])).equal(linear(&[1.0]), 0.0));
        let (mut solve, restarts) = (model.measured(), Restarts::new(Begin::Cold, 0));
        let infeasible = Err(Stop(Reason::Infeasible, Blame::Row(model.row(0))));
        assert_eq!(restarts.run(&mut solve, infeasible, |_, _, _| None), infeasible);
        assert!(solve.termination.is_feasible(&solve.iterate));
        assert_eq!(restarts.run(&mut solve, infeasible, |_, _, _| None), STALLED);
    }
}
