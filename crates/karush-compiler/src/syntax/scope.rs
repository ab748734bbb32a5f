//! Which declaration a name stands for.

use super::tree::{Name, Role, Slot};
use super::{Fault, Sources, Span, fault};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// What other languages call things, and how to say it here.
const HABITS: [(&[&str], &str); 15] = [
    (&["range"], "a range is written `0..n`"),
    (&["norm"], "name the norm: `norm1`, `norm2` or `norm_inf`"),
    (&["pow", "powi", "powf", "power", "square"], "a power is written `x^2`"),
    (&["matmul", "mtimes"], "the matrix product is `a @ b`"),
    (&["sumsqr", "sum_square"], "did you mean `sum_squares`?"),
    (&["maximum", "fmax"], "did you mean `max`?"),
    (&["minimum", "fmin"], "did you mean `min`?"),
    (&["clip"], "did you mean `clamp`?"),
    (&["log1p"], "did you mean `ln_1p`?"),
    (&["arcsin", "arccos", "arctan", "arctan2"], "write `asin`, `acos`, `atan` or `atan2`"),
    (&["vertcat", "horzcat", "vstack", "hstack", "concatenate"], "did you mean `concat`?"),
    (&["length", "numel", "size"], "`len(x)` is the size of the first axis"),
    (&["identity"], "did you mean `eye`?"),
    (&["end"], "a slice runs to the end as `x[1..]`, and the last element is `x[len(x) - 1]`"),
    (&["np", "numpy", "math", "f64", "f32", "std"], "functions and constants need no prefix"),
];

/// A name that every model starts with. Its slot is its position in the list of them.
pub(crate) struct Predefined {
    pub name: &'static str,
    /// Whether it takes a derivative with respect to its second argument.
    pub differentiates: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Predefined { differentiates: bool },
    Declared(Role),
    Fixed,
    Mutable,
    Counter,
    Function,
    Argument { differentiated: bool },
}

pub(super) struct Binding {
    pub name: Rc<str>,
    pub span: Span,
    pub class: Class,
    shadowed: Option<Slot>,
}

#[derive(Default)]
pub(super) struct Scopes {
    pub bindings: Vec<Binding>,
    visible: FxHashMap<Rc<str>, Slot>,
    /// The slots of all open scopes, innermost last.
    open: Vec<Slot>,
    /// Uses of undeclared names. The best hint may depend on what is declared later.
    unknown: Vec<(Name, Slot, Fault)>,
    /// Whether a file could not be read, which may have declared any name.
    pub is_incomplete: bool,
}

impl Scopes {
    pub fn new(predefined: &[Predefined]) -> Self {
        let mut scopes = Self::default();
        for &Predefined { name, differentiates } in predefined {
            let name = Name { text: name.into(), span: Span::default() };
            scopes.declare(&name, Class::Predefined { differentiates });
        }
        scopes
    }

    pub fn declare(&mut self, name: &Name, class: Class) -> Slot {
        let slot = self.bindings.len();
        let shadowed = self.visible.insert(name.text.clone(), slot);
        self.bindings.push(Binding { name: name.text.clone(), span: name.span, class, shadowed });
        self.open.push(slot);
        slot
    }

    /// Opens a scope, to be given to [`Scopes::leave`].
    pub fn enter(&self) -> usize {
        self.open.len()
    }

    pub fn leave(&mut self, scope: usize) {
        for slot in self.open.drain(scope..).rev() {
            let Binding { name, shadowed, .. } = &self.bindings[slot];
            match *shadowed {
                Some(outer) => self.visible.insert(name.clone(), outer),
                None => self.visible.remove(name),
            };
        }
    }

    pub fn find(&self, name: &str) -> Option<Slot> {
        self.visible.get(name).copied()
    }

    /// The names of one class in the scopes still open.
    pub fn open_names(&self, class: Class) -> Vec<Rc<str>> {
        let bindings = self.open.iter().map(|&slot| &self.bindings[slot]);
        bindings.filter(|each| each.class == class).map(|each| each.name.clone()).collect()
    }

    /// Like `find`, but a name that is not there is an error.
    pub fn resolve(&mut self, name: &Name) -> Option<Slot> {
        let slot = self.find(&name.text);
        if slot.is_none() && !self.is_incomplete && self.unknown.len() < crate::limits::ERRORS {
            let nearest = self.open.iter().rev().map(|&slot| &*self.bindings[slot].name);
            let habit = HABITS.iter().find(|(words, _)| words.contains(&&*name.text));
            let fault = fault!(name.span, "`{}` is not declared", name.text)
                .suggest(&name.text, nearest)
                .maybe_help(habit.map(|&(_, help)| help));
            self.unknown.push((name.clone(), self.bindings.len(), fault));
        }
        slot
    }

    /// What `slot` means when it is called: `output det = det(a);` leaves the function in reach.
    pub fn callee(&self, slot: Slot) -> Slot {
        match self.bindings[slot] {
            Binding { class: Class::Declared(Role::Output), shadowed: Some(outer), .. } => outer,
            _ => slot,
        }
    }

    pub fn report_unknown(&mut self, sources: &mut Sources) {
        for (name, declared, fault) in std::mem::take(&mut self.unknown) {
            let named = |binding: &&Binding| binding.name == name.text;
            let (earlier, later) = self.bindings.split_at(declared);
            let help = match (later.iter().find(named), earlier.iter().rfind(named)) {
                (Some(own), _) if own.span < name.span && own.class == Class::Function => {
                    Some("a function cannot call itself: write a `for` loop".into())
                }
                (Some(own), _) if own.span < name.span => {
                    Some("a name cannot be used in its own declaration".into())
                }
                (_, Some(ended)) => Some(format!(
                    "the `{}`{} ends with its block",
                    name.text,
                    sources.on_line(ended.span)
                )),
                (Some(below), _) if self.find(&name.text).is_some() => {
                    Some(format!("its declaration{} must come first", sources.on_line(below.span)))
                }
                _ => None,
            };
            sources.error(fault.maybe_help(help));
        }
    }
}
