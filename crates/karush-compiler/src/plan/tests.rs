//! Loops and tables must do the very moves that were written down.

use super::builder::Builder;
use super::code::{Address, Code, Instruction, grid};
use super::matrix::{Entry, Matrix};
use super::{Move, Operand, Operation, Space, Step, factor, tables};
use crate::model::Model;
use crate::split::Split;
use fastrand::Rng;

/// The moves that `steps` do, within loops at these `turns`, the innermost first.
fn unroll(steps: &[Step], turns: &[isize], moves: &mut Vec<Instruction>) {
    let instruction = |action, operands: &[Operand], further: &dyn Fn(usize) -> usize| {
        let address = |k: usize| {
            let Operand { space, offset, strides } = &operands[k];
            let moved = strides.iter().zip(turns).map(|(stride, turn)| stride * turn).sum();
            space.at((offset + further(k)).wrapping_add_signed(moved))
        };
        let operands = [0, 1, 2].map(|k| address(if k < operands.len() { k } else { 0 }));
        Instruction { action, operands }
    };
    for step in steps {
        match *step {
            Step::Loop(count, ref body) => {
                (0..count as isize).for_each(|turn| unroll(body, &[&[turn], turns].concat(), moves))
            }
            Step::Runs(ref body) => unroll(body, turns, moves),
            Step::Table(action, ref bases, ref rows) => moves
                .extend(rows.iter().map(|row| instruction(action, bases, &|k| row[k] as usize))),
            Step::Call(Operation::One(action), ref operands) => {
                moves.push(instruction(action, operands, &|_| 0))
            }
            Step::Call(
                operation @ (Operation::Each { action, count, advances: [a, b] }
                | Operation::Total { action, count, advances: [a, b] }),
                ref operands,
            ) => {
                let advances = [matches!(operation, Operation::Each { .. }), a, b];
                let turn =
                    |turn| instruction(action, operands, &|k| turn * usize::from(advances[k]));
                moves.extend((0..count).map(turn));
            }
            Step::Call(Operation::Tapered(taper), ref operands) => {
                unroll(&[Step::Call(taper.at(turns[0] as usize), operands.clone())], turns, moves)
            }
            _ => unreachable!("only moves were written"),
        }
    }
}

fn moves_of(steps: &[Step]) -> Vec<Instruction> {
    let mut moves = Vec::new();
    unroll(steps, &[], &mut moves);
    moves
}

/// The steps for `moves`, which are checked to do just those, also once they are shrunk.
fn rolled(moves: impl IntoIterator<Item = Instruction>) -> Vec<Step> {
    let (moves, mut code) = (Vec::from_iter(moves), Code::default());
    moves.iter().for_each(|&next| code.push(next));
    let steps = code.finish();
    let mut shrunk = steps.clone();
    tables::shrink(&mut shrunk);
    assert!(moves_of(&steps) == moves && moves_of(&shrunk) == moves);
    steps
}

fn cell(offset: usize) -> Address {
    Space::Memory.at(offset)
}

fn copy(to: usize, from: usize) -> Instruction {
    Instruction::copy(cell(to), cell(from))
}

/// Up to three levels of loops with random strides, around random moves.
fn random_nest(random: &mut Rng, depth: usize) -> Vec<Instruction> {
    let mut address = || cell(random.usize(1000..1100));
    if depth == 0 {
        let (target, a, b) = (address(), address(), address());
        return vec![if random.bool() {
            Instruction::add(target, a, b)
        } else {
            Instruction::copy(target, a)
        }];
    }
    let part = |_| {
        let depth = random.usize(..depth);
        random_nest(random, depth)
    };
    let body: Vec<_> = (0..3).flat_map(part).collect();
    let strides = [(); 3].map(|()| random.isize(-2..=3));
    let moved = |turn: isize, first: &Instruction| {
        let used = |k| if k < first.action.operands() { k } else { 0 };
        let at = |k: usize| cell(first.operands[k].offset.wrapping_add_signed(turn * strides[k]));
        Instruction { operands: [0, 1, 2].map(used).map(at), ..*first }
    };
    (0..random.isize(1..9))
        .flat_map(|turn| body.iter().map(move |first| moved(turn, first)))
        .collect()
}

#[test]
fn random_nests_keep_their_moves() {
    for seed in 0..200 {
        rolled(random_nest(&mut Rng::with_seed(seed), 3));
    }
}

#[test]
fn a_transposition_is_two_loops() {
    let steps =
        rolled((0..30).flat_map(|i| (0..20).map(move |j| copy(1000 + 30 * j + i, 20 * i + j))));
    let [Step::Loop(30, rows)] = &steps[..] else { panic!("{steps:?}") };
    assert!(matches!(rows[..], [Step::Loop(20, _)]));
}

#[test]
fn a_triangle_is_one_loop_and_equal_ones_are_two() {
    let upper = |first: usize| {
        (0..40).flat_map(move |i| (i..44).map(move |j| copy(first + 50 * i + j, 44 * i + j)))
    };
    let lower = (4..40).flat_map(|i| {
        (0..i).map(move |j| Instruction::add(cell(9000 + i), cell(40 * i + j), cell(5000 + j)))
    });
    assert!(matches!(rolled(upper(9000))[..], [Step::Loop(40, _)]));
    assert!(matches!(rolled(lower)[..], [Step::Loop(36, _)]));
    let steps = rolled((1..6).flat_map(|block| upper(3000 * block)));
    let [Step::Loop(5, block)] = &steps[..] else { panic!("{steps:?}") };
    assert!(matches!(block[..], [Step::Loop(40, _)]));
}

/// One triangle of it is listed, and lies in a square.
#[test]
fn a_dense_hessian_takes_as_many_steps_at_any_size() {
    let steps = |size: usize| {
        let model: Model = format!("var x: [{size}]; minimize sum(x);").parse().unwrap();
        let mut split = Split::new(&model).unwrap();
        let builder = &mut Builder::new(&model, std::mem::take(&mut split.graph));
        let square = builder.allocate(size * size);
        let entry =
            |row, column| Entry { row, column, value: (square + row * size + column).into() };
        let matrix = Matrix {
            layout: split.layout,
            linear: vec![],
            jacobian: vec![],
            quadratic: vec![],
            hessian: (0..size).flat_map(|i| (i..size).map(move |j| entry(i, j))).collect(),
            cost_weight: builder.allocate(1),
            bounded: vec![],
            ties: 0..0,
            spare: builder.allocate(split.layout.len()),
        };
        let product = matrix.add_hessian_product().finish();
        assert_eq!(moves_of(&product).len(), size * size);
        product.len() + factor::factorize(builder, &matrix, &[]).unwrap().0.factor.len()
    };
    assert!(steps(400) == steps(40) && steps(40) < 30, "{} and {}", steps(40), steps(400));
}

#[test]
fn a_run_goes_in_packs_unless_it_reads_what_it_writes() {
    let is_packed = |from: usize| {
        let steps = rolled((0..16).map(|i| copy(101 + i, from + i)));
        matches!(steps[..], [Step::Call(Operation::Each { count: 16, .. }, _)])
    };
    assert_eq!([0, 85, 86, 100, 102, 117].map(is_packed), [true, true, false, false, false, true]);
}

#[test]
fn irregular_moves_become_one_table_of_short_offsets() {
    let mut random = Rng::with_seed(1);
    let steps =
        rolled((0..1000).map(|_| copy(random.usize(500_000..560_000), random.usize(..9000))));
    let [Step::Table(Move::Assign, _, rows)] = &steps[..] else { panic!("{} steps", steps.len()) };
    assert!(rows.iter().flatten().all(|&offset| u16::try_from(offset).is_ok()));
}

#[test]
fn a_batch_assigns_before_it_accumulates() {
    let add = |k| Instruction::unary(Move::Add, cell(k), cell(100 + k));
    let mut code = Code::default();
    code.batch((0..8).flat_map(|k| [add(k), copy(k, 200 + k)]));
    let steps = code.finish();
    assert_eq!(steps.len(), 2);
    assert!(
        moves_of(&steps).into_iter().eq((0..8).map(|k| copy(k, 200 + k)).chain((0..8).map(add)))
    );
}

#[test]
fn a_grid_is_walked_along_memory() {
    let walk = |offset: fn(usize, usize) -> usize| {
        let cells = grid(8, 5, |row, column| [offset(row, column); 2]);
        cells.map(|(row, column)| offset(row, column)).eq(0..40)
    };
    assert!(walk(|row, column| 5 * row + column) && walk(|row, column| row + 8 * column));
}
