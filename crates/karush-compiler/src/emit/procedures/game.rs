//! The procedures of a game, as implementations of the runtime's `Minmax` and `Nash`.

use super::writer::Writer;
use super::{comments, factor, function};
use crate::emit::tokens::count;
use crate::plan::Plan;
use crate::plan::game::{Game, Lu, Minmax, Nash};
use proc_macro2::TokenStream;
use quote::quote;

/// The method `game` of `Problem`, and the items that it needs.
pub(super) fn items<'a>(plan: &'a Plan, writer: &mut Writer<'a>) -> [TokenStream; 2] {
    let (kind, methods, items) = match &plan.game {
        None => return Default::default(),
        Some(Game::Minmax(game)) => (quote!(Minmax), minmax(game, writer), quote!()),
        Some(Game::Nash(game)) => (quote!(Nash), nash(game, writer), lu(&game.coupled, writer)),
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

fn minmax<'a>(game: &'a Minmax, writer: &mut Writer<'a>) -> TokenStream {
    let [variables, rows] = [game.variables, game.rows].map(count);
    let negate_variables =
        function(writer, "negate_variables", &["vector"], &game.negate_variables);
    let negate_rows = function(writer, "negate_rows", &["vector"], &game.negate_rows);
    let factor = factor(writer, "factor_maximizer", &game.maximizer, true);
    quote! {
        fn maximizer(&self) -> (usize, usize) { (#variables, #rows) }
        #negate_variables
        #negate_rows
        fn factor_maximizer(&self, diagonal: &Vector) -> Inertia { #factor }
    }
}

fn nash<'a>(game: &'a Nash, writer: &mut Writer<'a>) -> TokenStream {
    let products = [
        ("add_own_transposed_product", &game.add_own_transposed_product),
        ("add_own_hessian_product", &game.add_own_hessian_product),
    ];
    let products = products.map(|(name, steps)| function(writer, name, &["vector", "sum"], steps));
    let factor = factor(writer, "factor_players", &game.players, true);
    let assemble = writer.body("factor_coupled", &["diagonal"], &game.coupled.assemble, true);
    let [before, after] =
        [("solve_before", &game.coupled.before), ("solve_after", &game.coupled.after)]
            .map(|(name, steps)| writer.body(name, &["vector"], steps, true));
    let blocks = game.blocks.iter().map(|&block| count(block as usize));
    quote! {
        fn blocks(&self) -> &[u32] { &[#(#blocks),*] }
        #(#products)*
        fn factor_players(&self, diagonal: &Vector) -> Inertia { #factor }
        fn factor_coupled(&self, diagonal: &Vector) -> Inertia { #assemble lu(self.machine, self.memory).factor() }
        fn solve_coupled(&self, vector: &Vector) { #before lu(self.machine, self.memory).solve(vector); #after }
    }
}

fn lu(lu: &Lu, writer: &mut Writer) -> TokenStream {
    let number = |value: u32| count(value as usize);
    let fronts = lu.fronts.iter().map(|front| front.map(number)).map(|front| quote!([#(#front),*]));
    let indices = lu.indices.iter().copied().map(number);
    let cells = writer.addresses.slice(&lu.cells);
    let docs = comments::procedure("lu", &writer.plan.lines);
    quote! {
        #docs
        #[inline(always)]
        fn lu<M: Machine<Real = Real>>(machine: M, memory: &Vector) -> dense::lu::Lu<'_, M> {
            let (fronts, indices) = (&[#(#fronts),*], &[#(#indices),*]);
            dense::lu::Lu { machine, fronts, indices, cells: &#cells }
        }
    }
}
