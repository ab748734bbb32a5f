karush::solver! {
    mod inline {
        param target: [3];
        var x: [2];
        minimize sum_squares(x - target) + sum(targte);
    }
}

fn main() {}
