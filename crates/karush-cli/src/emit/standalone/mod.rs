//! A copy of the part of the runtime that one module needs, comments and layout included.

mod features;
mod members;
mod paths;
mod scopes;
mod shake;

pub use features::Std;

use syn::Item;
use syn::spanned::Spanned;

/// The name and the text of each file of the runtime.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/runtime.rs"));

/// What a copy says instead. Its modules import `runtime`, and it exports no macro, which
/// would land in the root of the user's crate once for each solver. `karush-layout` becomes a module.
const REPLACEMENTS: [(&str, &str); 7] = [
    ("use karush_layout as layout;", "mod layout;"),
    ("#![no_std]\n", ""),
    ("$crate::", "runtime::"),
    ("crate::", "runtime::"),
    ("alloc::", "std::"),
    ("#[macro_export]\n", ""),
    ("pub use __", "pub(crate) use __"),
];

/// A file of the runtime.
struct Module {
    /// Its own documentation and attributes, and its import of `runtime`.
    prologue: String,
    parts: Vec<Part>,
}

/// An item of a file.
struct Part {
    item: Item,
    /// Its source, with the blank lines and comments before it.
    text: String,
    /// Where that begins in the file.
    start: usize,
    /// The file that it declares, if it is a `mod name;`.
    module: Option<Module>,
}

/// The body of a module `runtime` that serves the code in `user`.
pub fn runtime(user: &syn::File, std: Std) -> String {
    let mut root = Module::read("lib.rs", "", std);
    root.prologue =
        "//! The part of Karush's runtime that this model needs (MIT OR Apache-2.0).".into();
    shake::keep_used(&mut root, user);
    root.body()
}

impl Module {
    /// The file `name`, and those of its modules, which lie in `folder`.
    fn read(name: &str, folder: &str, std: Std) -> Self {
        let text = source(name).expect("each module has a file");
        let text = REPLACEMENTS
            .iter()
            .fold(text.replace('\r', ""), |text, (old, new)| text.replace(old, new));
        let text = features::settle(&text, std);
        let file = parse(&text);
        let mut start = file.attrs.last().map_or(0, |attribute| attribute.span().byte_range().end);
        let prologue = text[..start].into();
        let parts = file.items.into_iter().map(|item| {
            let end = item.span().byte_range().end;
            let start = std::mem::replace(&mut start, end);
            let module = match &item {
                Item::Mod(module) if module.semi.is_some() => {
                    Some(Self::child(&format!("{folder}{}", module.ident), std))
                }
                _ => None,
            };
            Part { item, text: text[start..end].into(), start, module }
        });
        Self {
            prologue,
            parts: parts.filter(|part| !matches!(part.item, Item::ExternCrate(_))).collect(),
        }
    }

    fn child(path: &str, std: Std) -> Self {
        let plain = format!("{path}.rs");
        let name = if source(&plain).is_some() { plain } else { format!("{path}/mod.rs") };
        Self::read(&name, &format!("{path}/"), std)
    }

    /// The module between braces.
    fn body(&self) -> String {
        let mut text = self.prologue.clone();
        for part in &self.parts {
            match &part.module {
                Some(module) => {
                    text +=
                        &format!("\n\n{} {}", part.text.trim().trim_end_matches(';'), module.body())
                }
                None => text += &part.text,
            }
        }
        let lines = text
            .lines()
            .map(|line| if line.is_empty() { "\n".into() } else { format!("    {line}\n") });
        format!("{{\n{}}}", lines.collect::<String>())
    }
}

fn source(name: &str) -> Option<&'static str> {
    let mut files = FILES.iter().chain(&[("layout.rs", karush_layout::SOURCE)]);
    files.find(|file| file.0 == name).map(|file| file.1)
}

fn parse(text: &str) -> syn::File {
    syn::parse_file(text).expect("the runtime is Rust")
}
