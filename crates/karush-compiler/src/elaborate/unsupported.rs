//! What a model can say but the back end cannot solve.

use crate::syntax::{Sources, Span, fault};

/// Something that needs more of the back end than minimisation does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Feature {
    Game,
    Cone,
    Sensitivity,
}

const UNSUPPORTED: &[(Feature, &str)] =
    &[(Feature::Cone, "`norm2` as a second-order cone"), (Feature::Sensitivity, "`sensitivity`")];

/// Reports the first use of each feature that is not supported.
pub(crate) fn refuse(used: &[(Feature, Span)], sources: &mut Sources) {
    if used.iter().any(|&(feature, _)| feature == Feature::Game) {
        return refuse_in_game(used, sources);
    }
    for (feature, what) in UNSUPPORTED {
        if let Some(&(_, span)) = used.iter().find(|(used, _)| used == feature) {
            sources.error(fault!(span, "{what} is not supported yet"));
        }
    }
}

/// Reports the first use of each feature that only a minimisation has.
fn refuse_in_game(used: &[(Feature, Span)], sources: &mut Sources) {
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
