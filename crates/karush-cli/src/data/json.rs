//! JSON as programs and people write it: JSON5, which has `Infinity`, comments and trailing commas.

use super::quoted;
use super::tensor::{self, Tensor};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use std::fmt::{self, Formatter};

/// The deepest nesting of lists and objects. The parser recurses, so it must have a limit.
const MAX_DEPTH: usize = 64;

/// A JSON value. Unlike `serde_json`'s, it holds infinities and keeps repeated keys.
#[derive(Clone, Debug, PartialEq)]
pub enum Json {
    /// `null`.
    Null,
    /// A number, or a truth value as 0 or 1.
    Number(f64),
    /// A string.
    Text(String),
    /// A list.
    List(Vec<Json>),
    /// An object, in the file's order.
    Object(Vec<(String, Json)>),
}

/// Parses `text`, or says where it goes wrong.
pub fn parse(text: &str) -> Result<Json, String> {
    if text.trim().is_empty() {
        return Err("it is empty".into());
    }
    json5::from_str(text).map_err(|error| {
        let rest = error.position().and_then(|at| {
            Some(text.lines().nth(at.line)?.chars().skip(at.column).collect::<String>())
        });
        match rest.unwrap_or_default() {
            rest if rest.is_empty() => error.to_string(),
            rest if rest.starts_with(['“', '”', '‘', '’']) => {
                format!("{error}: use straight quotes")
            }
            rest if rest.starts_with('\u{FFFD}') => format!("{error}: save the file as UTF-8"),
            rest => format!("{error}, at {}", quoted(&rest)),
        }
    })
}

impl Json {
    /// The numbers of a value that is a number or evenly nested lists of them.
    pub fn tensor(&self) -> Result<Tensor, String> {
        let (mut shape, mut first) = (Vec::new(), Some(self));
        while let Some(Self::List(items)) = first {
            shape.push(items.len());
            first = items.first();
        }
        let mut values = Vec::new();
        self.flatten(&shape, &mut Vec::new(), &mut values)?;
        Ok(Tensor { shape, values })
    }

    fn flatten(
        &self,
        shape: &[usize],
        index: &mut Vec<usize>,
        values: &mut Vec<f64>,
    ) -> Result<(), String> {
        let place = |index: &[usize]| {
            if index.is_empty() { "it".into() } else { format!("item {index:?}") }
        };
        match (self, shape) {
            (Self::List(items), [length, inner @ ..]) if items.len() == *length => {
                for (position, item) in items.iter().enumerate() {
                    index.push(position);
                    item.flatten(inner, index, values)?;
                    index.pop();
                }
            }
            (_, [length, ..]) => {
                let (place, found) = (place(index), self.describe());
                return Err(format!("{place} is {found} where the first is a list of {length}"));
            }
            (_, []) => {
                let fault = || format!("{} is {}, not a number", place(index), self.describe());
                values.push(self.number().ok_or_else(fault)?);
            }
        }
        Ok(())
    }

    fn number(&self) -> Option<f64> {
        match self {
            Self::Number(value) => Some(*value),
            Self::Text(text) if text.eq_ignore_ascii_case("true") => Some(1.0),
            Self::Text(text) if text.eq_ignore_ascii_case("false") => Some(0.0),
            Self::Text(text) => tensor::number(text),
            _ => None,
        }
    }

    fn describe(&self) -> String {
        match self {
            Self::Null => "`null`".into(),
            Self::Number(_) => "a number".into(),
            Self::Text(text) => format!("the text {}", quoted(text)),
            Self::List(items) => format!("a list of {}", items.len()),
            Self::Object(_) => "an object".into(),
        }
    }
}

impl<'de> de::Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Depth(0).deserialize(deserializer)
    }
}

/// Reads a value that lies inside this many lists and objects.
#[derive(Clone, Copy)]
struct Depth(usize);

impl Depth {
    fn deeper<E: de::Error>(self) -> Result<Self, E> {
        if self.0 < MAX_DEPTH {
            Ok(Self(self.0 + 1))
        } else {
            Err(E::custom(format_args!("more than {MAX_DEPTH} levels of nesting")))
        }
    }
}

impl<'de> DeserializeSeed<'de> for Depth {
    type Value = Json;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Json, D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! visit_numbers {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E>(self, value: $type) -> Result<Json, E> {
            Ok(Json::Number(value as f64))
        }
    )*};
}

impl<'de> Visitor<'de> for Depth {
    type Value = Json;

    fn expecting(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    visit_numbers!(visit_i64: i64, visit_u64: u64, visit_i128: i128, visit_u128: u128, visit_f64: f64);

    fn visit_bool<E>(self, value: bool) -> Result<Json, E> {
        Ok(Json::Number(value.into()))
    }

    fn visit_unit<E>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }

    fn visit_str<E>(self, text: &str) -> Result<Json, E> {
        Ok(Json::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Json, A::Error> {
        let (inner, mut items) = (self.deeper()?, Vec::new());
        while let Some(item) = access.next_element_seed(inner)? {
            items.push(item);
        }
        Ok(Json::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Json, A::Error> {
        let (inner, mut entries) = (self.deeper()?, Vec::new());
        while let Some(key) = access.next_key()? {
            entries.push((key, access.next_value_seed(inner)?));
        }
        Ok(Json::Object(entries))
    }
}
