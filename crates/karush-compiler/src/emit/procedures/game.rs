//! The procedures of a game, as implementations of the runtime's `Minmax` and `Nash`.

use super::statements::Writer;
use super::{factor, function};
use crate::emit::tokens::count;
use crate::plan::Plan;
use crate::plan::game::{Game, Lu, Minmax, Nash};
use proc_macro2::TokenStream;
use quote::quote;

/// The method `game` of `Problem`, and the items that it needs.
pub(super) fn items(plan: &Plan, writer: &mut Writer) -> [TokenStream; 2] {
    let (kind, methods, items) = match &plan.game {
        None => return Default::default(),
        Some(Game::Minmax(game)) => (quote!(Minmax), minmax(game, writer), quote!()),
        Some(Game::Nash(game)) => (quote!(Nash), nash(game, writer), lu(&game.coupled)),
    };
    let game = quote! {
        #[inline(always)]
        fn game(&self) -> runtime::game::Game<'_, Real> {
            runtime::game::Game::#kind(self)
        }
    };
    let items = quote! {
        impl<M: Machine<Real = Real>> runtime::game::#kind<Real> for Compiled<'_, M> {
            #methods
        }

        #items
    };
    [game, items]
}

fn minmax(game: &Minmax, writer: &mut Writer) -> TokenStream {
    let [variables, rows] = [game.variables, game.rows].map(count);
    let negate_variables =
        function(writer, "negate_variables", &["vector"], &game.negate_variables);
    let negate_rows = function(writer, "negate_rows", &["vector"], &game.negate_rows);
    let factor = factor(writer, &game.maximizer, true);
    quote! {
        fn maximizer(&self) -> (usize, usize) { (#variables, #rows) }
        #negate_variables
        #negate_rows
        fn factor_maximizer(&self, diagonal: &Vector) -> Inertia { #factor }
    }
}

fn nash(game: &Nash, writer: &mut Writer) -> TokenStream {
    let products = [
        ("add_own_transposed_product", &game.add_own_transposed_product),
        ("add_own_hessian_product", &game.add_own_hessian_product),
    ];
    let products = products.map(|(name, steps)| function(writer, name, &["vector", "sum"], steps));
    let factor = factor(writer, &game.players, true);
    let assemble = writer.body(&["diagonal"], &game.coupled.assemble, true);
    let [before, after] = [&game.coupled.before, &game.coupled.after]
        .map(|steps| writer.body(&["vector"], steps, true));
    quote! {
        #(#products)*
        fn factor_players(&self, diagonal: &Vector) -> Inertia { #factor }
        fn factor_coupled(&self, diagonal: &Vector) -> Inertia { #assemble lu(machine, memory).factor() }
        fn solve_coupled(&self, vector: &Vector) { #before lu(machine, memory).solve(vector); #after }
    }
}

fn lu(lu: &Lu) -> TokenStream {
    let number = |value: u32| count(value as usize);
    let fronts = lu.fronts.iter().map(|front| front.map(number)).map(|front| quote!([#(#front),*]));
    let indices = lu.indices.iter().copied().map(number);
    let [first, end] = [lu.cells.start, lu.cells.end].map(count);
    quote! {
        #[inline(always)]
        fn lu<M: Machine<Real = Real>>(machine: M, memory: &Vector) -> dense::lu::Lu<'_, M> {
            let (fronts, indices) = (&[#(#fronts),*], &[#(#indices),*]);
            dense::lu::Lu { machine, fronts, indices, cells: &memory[#first..#end] }
        }
    }
}
