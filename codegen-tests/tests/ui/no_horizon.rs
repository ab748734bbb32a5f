karush::solver!(mod point { var x; minimize x^2; });

fn main() {
    point::Solver::new().shift();
}
