//! What a minimisation can have and a game cannot.

use crate::syntax::{Sources, Span, fault};

/// Something that needs more of the back end than minimisation does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Feature {
    Game,
    Cone,
    Sensitivity,
}

/// In a game, reports the first use of each feature that only a minimisation has.
pub(crate) fn refuse(used: &[(Feature, Span)], sources: &mut Sources) {
    if !used.iter().any(|&(feature, _)| feature == Feature::Game) {
        return;
    }
    for (k, &(feature, span)) in used.iter().enumerate() {
        let (what, help) = match feature {
            Feature::Game => continue,
            _ if used[..k].iter().any(|&(earlier, _)| earlier == feature) => continue,
            Feature::Cone => ("a second-order cone", "square both sides: `sum_squares(x) <= r^2`"),
            Feature::Sensitivity => ("`sensitivity`", "solve again with the parameter changed"),
        };
        sources.error(fault!(span, "a game cannot use {what}").help(help));
    }
}
