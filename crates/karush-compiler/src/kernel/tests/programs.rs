//! Programs against the kernels that they come from.

use super::{assert_close, inputs, random, replay};
use crate::expr::{Expr, Graph};
use crate::kernel::Kernel;

#[test]
fn a_program_keeps_the_values_and_costs_no_more() {
    for seed in 0..60 {
        let (kernel, point) = random::kernel(seed, 1 + seed as usize % 60);
        let (program, case) = (kernel.compiled(), format!("seed {seed}"));
        assert_close(&kernel.decompiled().at(&point), &kernel.at(&point), 1e-11, &case);
        assert!(program.cost() <= kernel.canonical().schedule().cost(), "{case}");
        assert_eq!(program, kernel.compiled(), "{case}");
    }
}

#[test]
fn parts_do_the_same_operations_as_the_whole() {
    for seed in 0..12 {
        let kernel = random::kernel(seed, 20).0;
        let kernel = if seed % 2 == 0 { kernel } else { kernel.differentiate(1).kernel };
        let Kernel { mut graph, inputs: count, outputs: expected } = kernel.decompiled();
        for longest in [1, 7, 50].into_iter().filter(|_| !expected.is_empty()) {
            let found = run_in_parts(&kernel, longest, &mut graph, count);
            assert_eq!(found, expected, "seed {seed}, parts of {longest}");
        }
    }
}

fn run_in_parts(kernel: &Kernel, longest: usize, graph: &mut Graph, count: usize) -> Vec<Expr> {
    let (parts, inputs) = (kernel.compiled().parts(longest), inputs(graph, count));
    let slots = vec![std::cell::Cell::new(Expr::ZERO); parts.slots];
    let mut outputs = vec![Expr::ZERO; kernel.outputs.len()];
    for part in parts.parts {
        part.inputs.iter().for_each(|&(input, slot)| slots[slot].set(inputs[input]));
        replay(graph, &part.instructions, |slot| slots[slot].get(), |slot, it| slots[slot].set(it));
        part.outputs.iter().for_each(|&(output, slot)| outputs[output] = slots[slot].get());
    }
    outputs
}
