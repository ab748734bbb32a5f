//! Three power stations choose their outputs against each other, as demand grows.
//!
//!     cargo run --release --bin market
//!
//! It writes `market.svg`.

use karush_examples::plot::{Plot, save};
use karush_examples::{Outcome, check};

karush::solver! {
    mod market {
        /// The price when nothing is sold, in €/MWh.
        param demand;
        /// What the line that wind and hydro share can carry, in MW.
        param line = 70;

        var wind;
        var hydro;
        var gas;
        let price = demand * exp(-(wind + hydro + gas) / 150);

        player(wind) {
            maximize (price - 2) * wind;
            subject_to { 0 <= wind <= 40; congestion: wind + hydro <= line; }
        }
        player(hydro) {
            maximize (price - 15 - 0.2 * hydro) * hydro;
            subject_to { 0 <= hydro <= 60; wind + hydro <= line; }
        }
        player(gas) {
            maximize (price - 40 - 0.1 * gas) * gas;
            subject_to { 0 <= gas <= 100; }
        }

        output clearing_price = price;
    }
}

fn main() -> Outcome {
    let (mut solver, mut equilibria) = (market::Solver::new(), Vec::new());
    println!("demand  wind (MW)  hydro (MW)  gas (MW)  price  congestion");
    for demand in (10..=200).step_by(2) {
        let params = market::Params { demand: f64::from(demand), ..Default::default() };
        // From a cold start, the players who share a constraint put the same price on it.
        let solution = solver.solve(&params)?;
        if demand % 20 == 0 {
            let market::Vars { wind, hydro, gas } = solution.vars;
            let (price, congestion) = (solution.outputs.clearing_price, solution.duals.congestion);
            println!("{demand:6}{wind:11.1}{hydro:12.1}{gas:10.1}{price:7.1}{congestion:12.1}");
        }
        equilibria.push((params.demand, solution.clone()));
    }
    let regrets =
        equilibria.iter().map(|(demand, solution)| regret_of_gas(*demand, &solution.vars));
    check("the most that gas could gain by another output", regrets, 1e-6)?;
    let series = |value: fn(&market::Solution) -> f64| {
        equilibria.iter().map(move |(demand, solution)| (*demand, value(solution)))
    };
    let outputs = Plot::new("Output", "demand (€/MWh)", "MW")
        .line("wind", series(|solution| solution.vars.wind))
        .line("hydro", series(|solution| solution.vars.hydro))
        .line("gas", series(|solution| solution.vars.gas));
    let prices = Plot::new("Prices", "demand (€/MWh)", "€/MWh")
        .line("power", series(|solution| solution.outputs.clearing_price))
        .line("the shared line", series(|solution| solution.duals.congestion));
    save("market", &[outputs, prices])
}

/// What gas would gain at the best of a thousand outputs, while the others keep theirs.
fn regret_of_gas(demand: f64, &market::Vars { wind, hydro, gas }: &market::Vars) -> f64 {
    let price = |gas: f64| demand * (-(wind + hydro + gas) / 150.0).exp();
    let profit = |gas: f64| (price(gas) - 40.0 - 0.1 * gas) * gas;
    (0..=1000).map(|k| profit(0.1 * f64::from(k)) - profit(gas)).fold(0.0, f64::max)
}
