//! The `options` block.

use super::terms::Operand;
use super::{Elaborator, Feature};
use crate::model::Method;
use crate::syntax::tree::Setting;
use crate::syntax::{Outcome, Span, fault, listed};
use rustc_hash::FxHashMap;

const OPTIONS: [&str; 7] = [
    "method",
    "hessian",
    "keep_feasible",
    "optimize_for",
    "horizon",
    "tolerance",
    "max_iterations",
];

const METHODS: [(&str, Method); 6] = [
    ("interior_point", Method::InteriorPoint),
    ("newton", Method::Newton),
    ("feasible_newton", Method::FeasibleNewton),
    ("reduced_newton", Method::ReducedNewton),
    ("dual_newton", Method::DualNewton),
    ("projected_gradient", Method::ProjectedGradient),
];

/// Where each option got its value.
pub(super) type Given<'a> = FxHashMap<&'a str, Span>;

impl<'a> Elaborator<'a> {
    pub(super) fn set_option(&mut self, setting: &'a Setting) -> Outcome<()> {
        let (name, span) = (&*setting.name.text, setting.name.span);
        self.check_settled("an option", span)?;
        let switch = |off, on| choose(setting, &[(off, false), (on, true)]);
        match name {
            "method" => self.model.options.method = choose(setting, &METHODS)?,
            "hessian" => self.model.options.gauss_newton = switch("exact", "gauss_newton")?,
            "keep_feasible" => self.model.options.keep_feasible = switch("false", "true")?,
            "optimize_for" => self.model.options.optimize_for_size = switch("speed", "size")?,
            "horizon" if setting.word.as_deref() == Some("none") && setting.value.is_none() => {
                self.model.options.horizon = None;
            }
            "horizon" => self.model.options.horizon = Some(self.count(setting, 1)? as usize),
            "max_iterations" => self.model.options.max_iterations = Some(self.count(setting, 0)?),
            "tolerance" => self.model.options.tolerance = Some(self.tolerance(setting)?),
            _ => {
                let fault = fault!(span, "there is no option `{name}`");
                return Err(fault
                    .help(format!("the options are {}", listed(OPTIONS)))
                    .suggest(name, OPTIONS));
            }
        }
        match self.options.insert(name, setting.span) {
            Some(first) if !setting.is_override => {
                Err(fault!(span, "`{name}` is already set{}", self.sources.on_line(first)))
            }
            _ => Ok(()),
        }
    }

    fn number(&mut self, setting: &'a Setting) -> Outcome<Operand<'a>> {
        let Some(term) = &setting.value else {
            let (name, word) = (&setting.name.text, setting.word.as_deref().unwrap_or_default());
            return Err(fault!(
                setting.span,
                "`{name}` takes a number, and `{word}` is not declared"
            ));
        };
        self.operand(term)
    }

    fn count(&mut self, setting: &'a Setting, least: u32) -> Outcome<u32> {
        let (operand, name) = (self.number(setting)?, format!("`{}`", setting.name.text));
        let count = self.whole(&operand, &name)?;
        u32::try_from(count).ok().filter(|&count| count >= least).ok_or_else(|| {
            fault!(setting.span, "{name} must lie between {least} and {}, but is {count}", u32::MAX)
        })
    }

    fn tolerance(&mut self, setting: &'a Setting) -> Outcome<f64> {
        let operand = self.number(setting)?;
        operand.scalar("`tolerance`")?;
        match self.numbers(&operand, "`tolerance`")?[0] {
            value if value > 0.0 && value.is_finite() => Ok(value),
            value => {
                Err(fault!(setting.span, "`tolerance` must be positive and finite, but is {value}"))
            }
        }
    }

    /// Notes the features that the final options ask for.
    pub(super) fn settle_options(&mut self) {
        let options = &self.model.options;
        let asked = [
            ("method", Some(Feature::Method(options.method))),
            ("hessian", options.gauss_newton.then_some(Feature::GaussNewton)),
            ("keep_feasible", options.keep_feasible.then_some(Feature::KeepFeasible)),
        ];
        let located =
            |(name, feature): (&str, Option<Feature>)| Some((feature?, *self.options.get(name)?));
        self.features.extend(asked.into_iter().filter_map(located));
    }
}

fn choose<T: Copy>(setting: &Setting, choices: &[(&str, T)]) -> Outcome<T> {
    let (word, words) = (setting.word.as_deref(), || choices.iter().map(|&(word, _)| word));
    let chosen = choices.iter().find(|&&(choice, _)| Some(choice) == word);
    chosen.map(|&(_, value)| value).ok_or_else(|| {
        fault!(setting.span, "`{}` is one of {}", setting.name.text, listed(words()))
            .suggest(word.unwrap_or_default(), words())
    })
}
