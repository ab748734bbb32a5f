//! The functions of `Problem` that only models with cones or sensitivities have.

use super::tables::numbers;
use super::writer::Writer;
use crate::plan::{Cones, Sensitivity};
use proc_macro2::TokenStream;
use quote::quote;

pub(super) fn cones(cones: &Cones, writer: &mut Writer) -> TokenStream {
    let sizes = numbers(&cones.sizes);
    let tilt = writer.body("tilt", &["slopes"], &cones.tilt, true);
    let product =
        writer.body("add_tilt_product", &["vector", "sum"], &cones.add_tilt_product, false);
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
        let cells = writer.addresses.slice(cells);
        quote!(&self.#cells)
    });
    let unknowns = numbers(&sensitivity.unknowns);
    let perturb =
        writer.body("perturb", &["point", "multipliers", "drift"], &sensitivity.perturb, true);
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
