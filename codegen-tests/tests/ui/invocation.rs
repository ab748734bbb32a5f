karush::solver!(mod missing = "no/such/model.kar");

karush::solver!(mod half<f16> { var x; minimize x^2; });

karush::solver!(mod unknown<STAGES = 3> { const N = 2; var x: [N]; minimize sum_squares(x); });

karush::solver!(mod no_value<N => { const N = 2; var x: [N]; minimize sum_squares(x); });

karush::solver!(mod twice<f32, f64> { var x; minimize x^2; });

karush::solver!(var x; minimize x^2;);

fn main() {}
