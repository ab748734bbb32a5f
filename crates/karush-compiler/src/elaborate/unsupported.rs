//! What a model can say but the back end cannot solve.

use crate::syntax::{Sources, Span, fault};

/// Something that needs more of the back end than minimisation does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Feature {
    Minmax,
    Nash,
    Latent,
    Cone,
    Sensitivity,
}

const UNSUPPORTED: &[(Feature, &str)] = &[
    (Feature::Minmax, "`minmax`"),
    (Feature::Nash, "a game of players"),
    (Feature::Latent, "a `latent` block"),
    (Feature::Cone, "`norm2` as a second-order cone"),
    (Feature::Sensitivity, "`sensitivity`"),
];

/// Reports the first use of each feature that is not supported.
pub(crate) fn refuse(used: &[(Feature, Span)], sources: &mut Sources) {
    for (feature, what) in UNSUPPORTED {
        if let Some(&(_, span)) = used.iter().find(|(used, _)| used == feature) {
            sources.error(fault!(span, "{what} is not supported yet"));
        }
    }
}
