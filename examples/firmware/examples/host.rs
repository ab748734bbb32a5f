//! Runs the closed loop on the host, and compares it with the board's output on standard input.

use karush_firmware::mpc::{Reason, Solver};
use karush_firmware::{ClosedLoop, STEPS, readings};
use std::error::Error;
use std::io::stdin;

/// How far the readings may differ: 10 mN, 0.1 mm and 0.1 mrad. The two round differently, since
/// the host computes in packs.
const AGREEMENT: [i32; 3] = [10, 100, 100];

/// How far from rest the run may end: 0.1 N, 1 cm and 10 mrad.
const REST: [i32; 3] = [100, 10_000, 10_000];

fn main() -> Result<(), Box<dyn Error>> {
    let mut solver = Solver::new();
    let mut control = ClosedLoop::new(&mut solver);
    let (mut board, mut worst) = ([0; 3], [0; 3]);

    for step in 0..STEPS {
        board = read_line("solved")?;
        let host = readings(control.step()?);
        worst = std::array::from_fn(|k| worst[k].max(board[k].saturating_sub(host[k]).abs()));
        if !is_within(worst, AGREEMENT) {
            return Err(format!("step {step}: the board has {board:?}, the host {host:?}").into());
        }
    }
    if !is_within(board, REST) {
        return Err(format!("the run ends at {board:?}, not at rest").into());
    }

    let [reason] = read_line("failed")?;
    let on_host = control.misread().err().map(|failure| failure.reason);
    if reason != Reason::Infeasible as i32 || on_host != Some(Reason::Infeasible) {
        return Err(format!("a misreading gives reason {reason}, and {on_host:?} here").into());
    }

    let [force, cart, pole] = worst;
    println!("{STEPS} steps agree with the host to {force} mN, {cart} µm and {pole} µrad");
    Ok(())
}

fn is_within(values: [i32; 3], limits: [i32; 3]) -> bool {
    values.iter().zip(limits).all(|(value, limit)| (-limit..=limit).contains(value))
}

/// The numbers of the next line, after its `label`, instructions and iterations.
fn read_line<const N: usize>(label: &str) -> Result<[i32; N], Box<dyn Error>> {
    let mut line = String::new();
    stdin().read_line(&mut line)?;
    let unexpected = || format!("expected a line `{label} …`, but the board wrote {line:?}");
    let words = line.strip_prefix(label).ok_or_else(unexpected)?.split_whitespace();
    let numbers: Vec<i32> = words.skip(2).map(str::parse).collect::<Result<_, _>>()?;
    Ok(numbers.try_into().map_err(|_| unexpected())?)
}
