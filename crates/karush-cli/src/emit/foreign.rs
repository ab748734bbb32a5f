//! A model's names and comments as C and Python can hold them.

use crate::Result;
use karush_compiler::emit::Record;
use karush_compiler::model::{Constant, Field, Model};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// The keywords of C and C++, and the object-like macros of their compilers and common headers.
const C_RESERVED: &str = "\
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t \
    char32_t class co_await co_return co_yield compl complex concept const const_cast consteval \
    constexpr constinit continue decltype default delete do double dynamic_cast else enum errno \
    explicit export extern false float for friend goto i386 if imaginary inline int linux long \
    mutable namespace new noexcept noreturn not not_eq nullptr operator or or_eq private protected \
    public register reinterpret_cast requires restrict return short signed sizeof static \
    static_assert static_cast stderr stdin stdout struct switch template this thread_local throw \
    true try typedef typeid typename typeof typeof_unqual union unix unsigned using virtual void \
    volatile wchar_t while xor xor_eq EOF I INFINITY M_E M_PI NAN NULL";

/// What the header itself defines after the prefix of its macros.
const C_CONSTANTS: &str = "\
    H_INCLUDED SOLVED ITERATION_LIMIT INFEASIBLE UNBOUNDED INVALID_PARAMETER NOT_FINITE STALLED \
    INTERRUPTED START_COLD START_WARM START_PRIMAL";

const PYTHON_KEYWORDS: &str = "\
    False None True and as assert async await break class continue def del elif else except \
    finally for from global if import in is lambda nonlocal not or pass raise return try while \
    with yield";

/// What the Python module itself defines or calls, apart from names with a leading underscore.
const PYTHON_GLOBALS: &str = "\
    Duals Exception Failure Outputs Params Real Reason Report SETTINGS Settings Solution Solver \
    Start TypeError ValueError Vars bool bytearray bytes dict evaluate float getattr int \
    isinstance object str super tuple";

/// A language that a crate has bindings for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Python,
}

fn lists(words: &str, name: &str) -> bool {
    words.split(' ').any(|word| word == name)
}

/// The name of the library of `package`, which is also the prefix in C and the module in Python.
pub fn module_name(package: &str, python: bool) -> Result<String> {
    let name = package.replace('-', "_");
    let is_identifier = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.ends_with(|c: char| c.is_ascii_alphanumeric())
        && syn::parse_str::<syn::Ident>(&name).is_ok()
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let is_taken = lists("alloc core libm pyo3 std", &name)
        || (python
            && (lists(PYTHON_KEYWORDS, &name)
                || lists("copy dataclasses enum importlib math numpy typing", &name)));
    let why = if !is_identifier {
        "it must be ASCII letters, digits, `-` and `_`, begin with a letter and not be a keyword"
    } else if is_taken {
        "the generated code needs that name"
    } else {
        return Ok(name);
    };
    Err(format!("`{package}` cannot name the crate: {why}; choose another with `--name`").into())
}

impl Language {
    /// What the templates need to know about `model`.
    pub fn describe(self, model: &Model) -> Result<Value> {
        let reserved = if self == Self::C { C_CONSTANTS } else { PYTHON_GLOBALS };
        let names = self.names(model.constants.iter().map(|constant| &constant.field), reserved)?;
        let constants = model.constants.iter().zip(names).map(|(constant, name)| {
            json!({ "name": name, "value": self.value(constant), "docs": self.docs(&constant.field) })
        });
        let records = Record::all(model).into_iter().map(|record| self.record(model, &record));
        let records = records.collect::<Result<Vec<_>>>()?;
        Ok(json!({ "constants": Value::from_iter(constants), "records": records }))
    }

    fn record(self, model: &Model, record: &Record<'_>) -> Result<Value> {
        let reserved = if self == Self::C { C_RESERVED } else { "" };
        let names = self.names(record.fields.iter().copied(), reserved)?;
        let fields = record.fields.iter().zip(names).enumerate().map(|(index, (field, name))| {
            json!({
                "name": name,
                "shape": field.shape,
                "size": field.size(),
                "docs": self.docs(field),
                "optional": record.name == "Params" && model.parameters[index].default.is_some(),
            })
        });
        let fields = Value::from_iter(fields);
        Ok(json!({ "name": record.name, "summary": record.summary, "fields": fields }))
    }

    /// The names of `fields`, with an underscore after each that is `reserved` or a keyword.
    fn names<'a>(
        self,
        fields: impl Iterator<Item = &'a Field>,
        reserved: &str,
    ) -> Result<Vec<String>> {
        let (mut names, mut owners) = (Vec::new(), BTreeMap::new());
        for Field { name, .. } in fields {
            let is_keyword = self == Self::Python && lists(PYTHON_KEYWORDS, name);
            let own =
                if is_keyword || lists(reserved, name) { format!("{name}_") } else { name.clone() };
            if name.starts_with(if self == Self::C { "__" } else { "_" }) {
                return Err(format!(
                    "{self:?} reserves names like `{name}`: rename it in the model"
                )
                .into());
            }
            if let Some(other) = owners.insert(own.clone(), name) {
                return Err(format!(
                    "`{other}` and `{name}` would both be `{own}` in {self:?}: rename one"
                )
                .into());
            }
            names.push(own);
        }
        Ok(names)
    }

    fn value(self, constant: &Constant) -> String {
        let (value, sign) = (constant.value, if constant.value < 0.0 { "-" } else { "" });
        match (constant.size(), self) {
            (Some(size), _) => size.to_string(),
            (None, Self::C) if value.is_infinite() => format!("({sign}1.0 / 0.0)"),
            (None, Self::C) if value < 0.0 => format!("({value:?})"),
            (None, Self::Python) if !value.is_finite() => format!("float(\"{value}\")"),
            (None, _) => format!("{value:?}"),
        }
    }

    /// The doc comment of `field` on one line, fit to stand in a C comment or a Python string.
    fn docs(self, field: &Field) -> String {
        let text = field.docs.join(" ").replace(char::is_control, " ");
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        match self {
            Self::C => {
                text.replace("*/", "* /").replace("/*", "/ *").replace('?', "? ").trim_end().into()
            }
            Self::Python => text.replace('\\', r"\\").replace('"', "\\\""),
        }
    }
}
