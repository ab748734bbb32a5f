//! The functions of `Problem` that only models with cones or sensitivities have.

use super::statements::Writer;
use crate::emit::tokens::count;
use crate::plan::{Cones, Sensitivity};
use proc_macro2::TokenStream;
use quote::quote;

pub(super) fn cones(cones: &Cones, writer: &mut Writer) -> TokenStream {
    let sizes = numbers(&cones.sizes);
    let tilt = writer.body(&["slopes"], &cones.tilt, true);
    let product = writer.body(&["vector", "sum"], &cones.add_tilt_product, false);
    quote! {
        #[inline(always)]
        fn cones(&self) -> &[u32] { #sizes }
        fn tilt(&self, slopes: &Vector) { #tilt }
        fn add_tilt_product(&self, vector: &Vector, sum: &Vector) { #product }
    }
}

pub(super) fn sensitivity(sensitivity: &Sensitivity, writer: &mut Writer) -> TokenStream {
    let Sensitivity { direction, bounds, results, .. } = sensitivity;
    let [direction, bounds, results] = [direction, bounds, results].map(|cells| {
        let (first, end) = (count(cells.start), count(cells.end));
        quote!(&self.memory[#first..#end])
    });
    let unknowns = numbers(&sensitivity.unknowns);
    let perturb = writer.body(&["point", "multipliers", "drift"], &sensitivity.perturb, true);
    quote! {
        #[inline(always)]
        fn sensitivity(&self) -> Option<runtime::problem::Sensitivity<'_, Real>> {
            Some(runtime::problem::Sensitivity {
                direction: #direction,
                bounds: #bounds,
                unknowns: #unknowns,
                results: #results,
            })
        }
        fn perturb(&self, point: &Vector, multipliers: &Vector, drift: &Vector) { #perturb }
    }
}

fn numbers(numbers: &[u32]) -> TokenStream {
    let numbers = numbers.iter().map(|&number| count(number as usize));
    quote!(&[#(#numbers),*])
}
