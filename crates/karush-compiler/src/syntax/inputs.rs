//! What the parser reads: the model, the files that it includes, and overrides.

use super::parser::{Context, Parser};
use super::scope::{Class, Predefined, Scopes};
use super::tokens::{self, Kind, Token};
use super::tree::{Name, Role, Statement, Term, Tree};
use super::{Outcome, Sources, Span, fault, listed};
use crate::diagnostics::{File, Location};
use crate::{Override, Request, limits};
use proc_macro2::TokenStream;
use std::{mem, rc::Rc};

pub(crate) enum Input<'a> {
    Text { path: &'a str, text: &'a str },
    Tokens(TokenStream),
}

/// The tree of as much as could be read. The sources hold the errors.
pub(crate) fn parse(input: Input, request: &Request, predefined: &[Predefined]) -> (Tree, Sources) {
    let mut parser = Parser {
        request,
        sources: Sources::default(),
        scopes: Scopes::new(predefined),
        tokens: Vec::new(),
        position: 0,
        depth: 0,
        files: Vec::new(),
        includes: 0,
        bytes: 0,
        in_condition: false,
        function_start: 0,
        assigned: Vec::new(),
    };
    let statements = parser.model(input).unwrap_or_else(|fault| {
        parser.sources.error(fault);
        Vec::new()
    });
    parser.scopes.report_unknown(&mut parser.sources);
    let names = parser.scopes.bindings.into_iter().map(|binding| binding.name).collect();
    (Tree { statements, names }, parser.sources)
}

impl Parser<'_> {
    fn model(&mut self, input: Input) -> Outcome<Vec<Statement>> {
        self.tokens = match input {
            Input::Tokens(stream) => tokens::from_stream(stream, &mut self.sources)?,
            Input::Text { path, text } => {
                let file = Rc::new(File::new(path, text));
                self.sources.root = Some(file.clone());
                self.files.push(path.into());
                self.lex(&file)?
            }
        };
        let mut statements = self.statements(Context::Problem).0;
        self.check_overrides();
        for option in &self.request.options {
            match self.read_override(option, |parser, name| parser.setting_value(name, true)) {
                Ok(setting) => statements.push(Statement::Options(vec![setting])),
                Err(fault) => self.sources.error(fault),
            }
        }
        Ok(statements)
    }

    fn lex(&mut self, file: &Rc<File>) -> Outcome<Vec<Token>> {
        self.bytes += file.text.len();
        if self.bytes > limits::TEXT {
            let span = self.sources.add(Location::File(file.clone(), 0..0));
            return Err(fault!(span, "the model has more than {} bytes of text", limits::TEXT)
                .help("pass large data as a `param`"));
        }
        tokens::from_file(file, &mut self.sources)
    }

    /// Runs `read` on other tokens, and comes back.
    fn detour<T>(&mut self, tokens: Vec<Token>, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (mem::replace(&mut self.tokens, tokens), mem::take(&mut self.position));
        let result = read(self);
        (self.tokens, self.position) = outer;
        result
    }

    /// `include "file.kar";`
    pub(super) fn include(&mut self, context: Context) -> Outcome<Vec<Statement>> {
        self.advance();
        let Kind::Text(name) = self.peek().clone() else { return Err(self.expected("a path")) };
        let span = self.advance();
        self.semicolon()?;
        let path = beside(self.files.last().map_or("", String::as_str), &name);
        let text = self.read_file(&path, span).inspect_err(|_| self.scopes.is_incomplete = true)?;
        let tokens = self.lex(&Rc::new(File::new(&path, &text)));
        let tokens = tokens.inspect_err(|_| self.scopes.is_incomplete = true)?;
        self.files.push(path);
        let (statements, value) = self.detour(tokens, |parser| parser.statements(context));
        self.files.pop();
        match value {
            Some(value) => {
                Err(fault!(value.span, "an included file holds statements, not a value"))
            }
            None => Ok(statements),
        }
    }

    fn read_file(&mut self, path: &str, span: Span) -> Outcome<String> {
        self.includes += 1;
        if self.files.iter().any(|open| open == path) {
            return Err(fault!(span, "`{path}` includes itself"));
        }
        if self.includes > limits::INCLUDES || self.files.len() > limits::INCLUDE_NESTING {
            return Err(fault!(span, "too many files are included").note(format!(
                "the limits are {} in all and {} within one another",
                limits::INCLUDES,
                limits::INCLUDE_NESTING
            )));
        }
        let text = self.request.read.map_or(Err("no files are in reach".into()), |read| read(path));
        text.map_err(|why| fault!(span, "cannot read `{path}`: {why}"))
    }

    /// The value that the caller gives to the constant `name`, if any.
    pub(super) fn overridden(&mut self, name: &str) -> Option<Outcome<Term>> {
        let given = self.request.constants.iter().rfind(|given| given.name == name)?;
        Some(self.read_override(given, |parser, _| parser.expression()))
    }

    /// Reads `name=value` as a file of its own, with `read` for the value.
    fn read_override<T>(
        &mut self,
        given: &Override,
        read: impl FnOnce(&mut Self, Name) -> Outcome<T>,
    ) -> Outcome<T> {
        let file = File::new("the arguments", &format!("{}={}", given.name, given.value));
        let mut tokens = self.lex(&Rc::new(file))?;
        if let Some(written) = given.span {
            let span = self.sources.add(Location::Tokens(written, written));
            tokens.iter_mut().for_each(|token| token.span = span);
        }
        self.detour(tokens, |parser| {
            let name = Name { text: given.name.as_str().into(), span: parser.advance() };
            parser.expect("=")?;
            let value = read(parser, name)?;
            if parser.at_end() { Ok(value) } else { Err(parser.expected("the end of the value")) }
        })
    }

    /// Reports the overrides that name no constant.
    fn check_overrides(&mut self) {
        let known = self.scopes.open_names(Class::Declared(Role::Const));
        let known = || known.iter().map(|name| &**name);
        for given in &self.request.constants {
            if self.scopes.is_incomplete || known().any(|name| name == given.name) {
                continue;
            }
            let class = self.scopes.find(&given.name).map(|slot| self.scopes.bindings[slot].class);
            let help = match class {
                Some(Class::Declared(Role::Param)) => {
                    "it is a `param`, which is set at run time".into()
                }
                _ if known().count() == 0 => "it has no constants at all".into(),
                _ => format!("its constants are {}", listed(known())),
            };
            let unknown = |_: &mut Self, Name { text, span }| -> Outcome<()> {
                Err(fault!(span, "the model has no constant `{text}`")
                    .help(help)
                    .suggest(&text, known()))
            };
            if let Err(fault) = self.read_override(given, unknown) {
                self.sources.error(fault);
            }
        }
    }
}

/// The path `name`, taken from the folder of the file `path`.
fn beside(path: &str, name: &str) -> String {
    if std::path::Path::new(name).has_root() {
        return name.into();
    }
    let folder = path.rfind(['/', '\\']).map_or("", |end| &path[..=end]);
    format!("{folder}{}", name.trim_start_matches("./"))
}
