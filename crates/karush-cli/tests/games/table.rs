//! The four functions of table 1 in Chinchilla, Yang and Hespanha (2023), from random starts.

use crate::{play, task};
use fastrand::Rng;
use karush::Reason;
use karush_cli::solve::Task;

const F3: &str = "(x - 0.5) * (y - 0.5) + exp(-(x - 0.25)^2 - (y - 0.75)^2)";

fn game(cost: &str) -> Task {
    task(&format!(
        "var x; var y; let f = {cost}; minmax f; minimizer(x); maximizer(y);
         output derivatives = [gradient(f, x), gradient(f, y), hessian(f, x),
                               gradient(gradient(f, x), y), hessian(f, y)];"
    ))
}

#[test]
fn every_start_reaches_a_local_minmax() {
    let mut rng = Rng::with_seed(1);
    for (cost, reach) in [
        ("2 * x^2 - y^2 + 4 * x * y + 4 / 3 * y^3 - y^4 / 4", 1.0),
        ("(4 * x^2 - (y - 3 * x + 0.05 * x^3)^2 - 0.1 * y^4) * exp(-0.01 * (x^2 + y^2))", 2.0),
        (F3, 2.0),
        ("x * y", 20.0),
    ] {
        let mut task = game(cost);
        for _ in 0..20 {
            task.guess = Some([(); 2].map(|()| reach * (2.0 * rng.f64() - 1.0)).to_vec());
            let outcome = task.solve(None).unwrap();
            assert_eq!(outcome.failure, None, "{cost} from {:?}", task.guess);
            let [dx, dy, xx, xy, yy] = outcome.solution.outputs[..] else { unreachable!() };
            let is_minmax = dx.hypot(dy) < 1e-7 && yy <= 0.0 && xx * yy < xy * xy;
            assert!(is_minmax, "{cost} from {:?}", task.guess);
        }
    }
}

/// The paper's example 2. At the origin the whole Hessian has the signs of a minmax, but `y` minimises.
#[test]
fn only_the_instability_condition_repels_from_a_deceptive_point() {
    let distances = [true, false].map(|instability| {
        // Without the scales, nothing would say that this start is near the origin.
        let mut task = task(
            "#[scale(1)] var x = 1e-4; #[scale(1)] var y = 2e-4;
             minmax 1.5 * x^2 - 4 * x * y + y^2; minimizer(x); maximizer(y);",
        );
        (task.settings.instability, task.settings.max_iterations) = (instability, 8);
        let played = play(task);
        assert_eq!(played.reason(), Some(Reason::IterationLimit));
        played.vars()[0].hypot(played.vars()[1])
    });
    assert!(distances[0] > 1e-3 && distances[1] < 1e-4, "{distances:?}");
}

#[test]
fn without_the_condition_a_deceptive_point_is_still_no_answer() {
    let mut task = Task { guess: Some(vec![0.1, 0.2]), ..game("1.5 * x^2 - 4 * x * y + y^2") };
    task.settings.instability = false;
    let played = play(task);
    assert!(played.outcome.failure.unwrap().to_string().contains("no equilibrium"));
    crate::assert_close(played.vars(), &[0.0, 0.0], 1e-6);
}
