//! Sums of products over named indices.

use super::{Call, Elaborator, Tensor};
use crate::elaborate::Value;
use crate::elaborate::tensor::{offsets, strides};
use crate::expr::Expr;
use crate::syntax::{Outcome, Span, fault};
use std::collections::BTreeMap;

/// A tensor with a letter for each axis.
struct Factor {
    letters: Vec<char>,
    tensor: Tensor,
}

type Sizes = BTreeMap<char, usize>;

/// Contracts from the left, two at a time, summing each index once nothing later needs it.
pub(super) fn einsum(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (factors, result) = read_indices(call)?;
    let sizes = sizes(call, &factors)?;
    let unit = Factor { letters: Vec::new(), tensor: Expr::ONE.into() };
    let (first, rest) =
        if factors.len() == 1 { (&unit, &factors[..]) } else { (&factors[0], &factors[1..]) };
    let mut so_far = Factor { letters: first.letters.clone(), tensor: first.tensor.clone() };
    for (position, next) in rest.iter().enumerate() {
        let later = &rest[position + 1..];
        this.spend(later.len(), call.span)?;
        let is_present =
            |letter: &char| so_far.letters.contains(letter) || next.letters.contains(letter);
        let is_needed = |letter: &char| {
            result.contains(letter) || later.iter().any(|factor| factor.letters.contains(letter))
        };
        let (mut kept, summed): (Vec<char>, Vec<char>) =
            sizes.keys().copied().filter(is_present).partition(is_needed);
        if later.is_empty() {
            kept.clone_from(&result);
        }
        let tensor = contract(this, [&so_far, next], [&kept, &summed], &sizes, call.span)?;
        so_far = Factor { letters: kept, tensor };
    }
    Ok(so_far.tensor)
}

/// The factors, and the letters of the result.
fn read_indices(call: &Call) -> Outcome<(Vec<Factor>, Vec<char>)> {
    let span = call.arguments[0].span;
    let malformed = || fault!(span, "expected indices such as \"ij,jk->ik\"");
    let Value::Text(text) = call.arguments[0].value else { return Err(malformed()) };
    let (inputs, result) = text.split_once("->").ok_or_else(malformed)?;
    let letters = |text: &str| {
        let letters: Vec<char> = text.chars().filter(|&letter| letter != ' ').collect();
        if letters.iter().all(char::is_ascii_alphabetic) { Ok(letters) } else { Err(malformed()) }
    };
    let (named, given) = (inputs.split(',').count(), call.arguments.len() - 1);
    if named != given {
        return Err(fault!(span, "the indices are for {named} tensors, but the call has {given}"));
    }
    let factor = |(input, position)| {
        Ok(Factor { letters: letters(input)?, tensor: call.tensor(position)?.clone() })
    };
    let (factors, result) =
        (inputs.split(',').zip(1..).map(factor).collect::<Outcome<_>>()?, letters(result)?);
    for (position, letter) in result.iter().enumerate() {
        if result[..position].contains(letter) {
            return Err(fault!(span, "the result has the index `{letter}` twice"));
        }
        if !inputs.contains(*letter) {
            return Err(fault!(span, "only the result has the index `{letter}`"));
        }
    }
    Ok((factors, result))
}

fn sizes(call: &Call, factors: &[Factor]) -> Outcome<Sizes> {
    let mut sizes = Sizes::new();
    for (Factor { letters, tensor }, position) in factors.iter().zip(1..) {
        if letters.len() != tensor.rank() {
            let letters: String = letters.iter().collect();
            return Err(call.wrong(position, &format!("one axis for each letter of \"{letters}\"")));
        }
        for (&letter, &size) in letters.iter().zip(tensor.shape()) {
            if let Some(before) = sizes.insert(letter, size).filter(|&before| before != size) {
                let span = call.arguments[position].span;
                return Err(fault!(
                    span,
                    "the index `{letter}` has size {size} here, but {before} before"
                ));
            }
        }
    }
    Ok(sizes)
}

fn contract(
    this: &mut Elaborator,
    factors: [&Factor; 2],
    [kept, summed]: [&[char]; 2],
    sizes: &Sizes,
    span: Span,
) -> Outcome<Tensor> {
    let shape_of =
        |letters: &[char]| letters.iter().map(|letter| sizes[letter]).collect::<Vec<_>>();
    let labels = |letters: &[char]| -> Vec<usize> {
        letters
            .iter()
            .map(|letter| sizes.keys().take_while(|other| *other < letter).count())
            .collect()
    };
    let own = factors.map(|factor| labels(&factor.letters));
    let whole = [0, 1].map(|k| (&factors[k].tensor, &own[k][..]));
    if let Some(whole) = this.contracted(&whole, &labels(kept), &shape_of(kept), span)? {
        return Ok(whole);
    }
    let listed = this.all_listed(&whole.map(|factor| factor.0), span)?;
    let (size, terms) =
        (this.reserve(&shape_of(kept), span)?, this.reserve(&shape_of(summed), span)?);
    this.spend(size.saturating_mul(terms), span)?;
    // A letter that a factor has twice steps along both of its axes.
    let walk = |factor: &Factor, letters: &[char]| {
        let axes = || factor.letters.iter().zip(strides(factor.tensor.shape()));
        offsets(letters.iter().map(|letter| {
            let stride: usize =
                axes().filter(|&(own, _)| own == letter).map(|(_, stride)| stride).sum();
            (0..sizes[letter]).map(move |index| index * stride)
        }))
    };
    let walks =
        [0, 1].map(|k| (listed[k].items(), walk(factors[k], kept), walk(factors[k], summed)));
    let element = |index: usize| {
        let [a, b] = walks.each_ref().map(|(items, bases, steps)| {
            steps.iter().map(|step| items[bases[index] + step]).collect::<Vec<Expr>>()
        });
        this.graph.dot_of(&a, &b)
    };
    Ok(Tensor::new(shape_of(kept), (0..size).map(element).collect()))
}
