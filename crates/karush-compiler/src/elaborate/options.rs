//! The `options` block.

use super::Elaborator;
use super::terms::Operand;
use crate::model::Method;
use crate::syntax::tree::Setting;
use crate::syntax::{Outcome, Span, fault, listed};
use rustc_hash::FxHashMap;

const OPTIONS: [&str; 8] = [
    "method",
    "hessian",
    "keep_feasible",
    "optimize_for",
    "horizon",
    "tolerance",
    "max_iterations",
    "restart_limit",
];

/// Where each option got its value.
pub(super) type Given<'a> = FxHashMap<&'a str, Span>;

impl<'a> Elaborator<'a> {
    pub(super) fn set_option(&mut self, setting: &'a Setting) -> Outcome<()> {
        let (name, span) = (&*setting.name.text, setting.name.span);
        self.check_settled("an option", span)?;
        let switch = |off, on| choose(setting, &[(off, false), (on, true)]);
        match name {
            "method" => {
                self.model.options.method =
                    choose(setting, &Method::ALL.map(|method| (method.name(), method)))?
            }
            "hessian" => self.model.options.gauss_newton = Some(switch("exact", "gauss_newton")?),
            "keep_feasible" => self.model.options.keep_feasible = switch("false", "true")?,
            "optimize_for" => self.model.options.optimize_for_size = switch("speed", "size")?,
            "horizon" if setting.word.as_deref() == Some("none") && setting.value.is_none() => {
                self.model.options.horizon = None;
            }
            "horizon" => self.model.options.horizon = Some(self.count(setting, 1)? as usize),
            "max_iterations" => self.model.options.max_iterations = Some(self.count(setting, 0)?),
            "restart_limit" => self.model.options.restart_limit = Some(self.count(setting, 0)?),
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
}

fn choose<T: Copy>(setting: &Setting, choices: &[(&str, T)]) -> Outcome<T> {
    let (word, words) = (setting.word.as_deref(), || choices.iter().map(|&(word, _)| word));
    let chosen = choices.iter().find(|&&(choice, _)| Some(choice) == word);
    chosen.map(|&(_, value)| value).ok_or_else(|| {
        fault!(setting.span, "`{}` is one of {}", setting.name.text, listed(words()))
            .suggest(word.unwrap_or_default(), words())
    })
}
