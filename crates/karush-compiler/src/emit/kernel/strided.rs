//! A short kernel that reads its inputs where they lie, as a function.

use super::{Arguments, in_strips, straight};
use crate::emit::tokens::{count, offset};
use crate::plan::tensor::{Slot, Strided};
use crate::plan::{LANES, Plan};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// The most instructions of a kernel that is inlined, as in the body of a scan, if it runs once.
const LONGEST_INLINE: usize = 60;
/// The same if it loops, which makes a call matter less.
const LONGEST_INLINE_LOOP: usize = 12;

/// The function `name`, which takes the machine if it has several lanes, and then its operands.
pub(in crate::emit) fn strided(
    name: &Ident,
    docs: &TokenStream,
    plan: &Plan,
    map: &Strided,
) -> TokenStream {
    let program = &plan.kernels[map.kernel].program;
    let results = map.outputs.last().map_or(0, |slot| slot.operand + 1);
    let names: Vec<Ident> = (0..results)
        .map(|k| format_ident!("result_{k}"))
        .chain((0..map.extents.len() - results).map(|k| format_ident!("input_{k}")))
        .collect();
    let arguments = Arguments(names.iter().cloned().zip(map.extents.iter().copied()).collect());
    let load = |input: usize| {
        let slot @ Slot { operand, stride, .. } = map.inputs[input];
        let (cells, at) = (&names[operand], index(slot, map));
        let (step, last) = (offset(stride), count(map.lanes.min(LANES) - 1));
        match stride {
            _ if map.lanes == 1 => quote!(#cells[#at].get()),
            0 => quote!(machine.splat(#cells[#at].get())),
            1 => quote!(moves::load(machine, #cells, #at)),
            _ => quote!(tensor::pick(machine, #cells, #at, #step, #last)),
        }
    };
    let store = |output: usize, value| {
        let (cells, at) = (&names[map.outputs[output].operand], index(map.outputs[output], map));
        match map.lanes {
            1 => quote!(#cells[#at].set(#value);),
            _ => quote!(moves::store(#value, #cells, #at);),
        }
    };
    let body = straight::whole(program, load, store);
    let longest = if map.lanes <= LANES { LONGEST_INLINE } else { LONGEST_INLINE_LOOP };
    let is_inline = !plan.is_small && program.instructions.len() <= longest;
    if map.lanes == 1 {
        let inline = if is_inline { quote!(#[inline(always)]) } else { quote!(#[inline(never)]) };
        return quote!(#docs #inline fn #name(#arguments) { let seed: Real = 0.0; #body });
    }
    let body = match map.lanes {
        ..=LANES => quote!(let seed = machine.splat(0.0); #body),
        _ => in_strips(map.lanes, LANES, &quote!(), &body),
    };
    let (enter, runs) =
        (if is_inline { quote!(share) } else { quote!(enter) }, format_ident!("{name}_runs"));
    let (call, function) = (arguments.call(&runs), arguments.function(&runs, docs, &body));
    quote! {
        #docs
        #[inline(always)]
        fn #name<M: Machine<Real = Real>>(machine: M, #arguments) {
            machine.#enter(#[inline(always)] move || #call)
        }
        #function
    }
}

/// The first cell of the pack at `run`.
fn index(slot: Slot, map: &Strided) -> TokenStream {
    let (first, step) = (count(slot.offset), count(slot.stride.unsigned_abs()));
    match slot.stride {
        _ if map.lanes <= LANES => quote!(#first),
        0 => quote!(#first),
        1 => quote!(#first + run),
        2.. => quote!(#first + #step * run),
        _ => quote!(#first - #step * run),
    }
}
