//! Constants, parameters, variables and outputs.

use super::terms::Operand;
use super::{Elaborator, Tensor, Value, whole};
use crate::expr::{Expr, Node};
use crate::limits;
use crate::model::{Constant, Field, Output, Owner, Parameter, Variable};
use crate::syntax::tree::{Annotation, Declaration, Name, Role, Slot, Term};
use crate::syntax::{Fault, Outcome, Span, fault};
use rustc_hash::FxHashMap;

/// The words that Rust has no raw identifier for.
const NEVER_NAMES: [&str; 5] = ["self", "Self", "super", "crate", "_"];
/// The generated module's own values, beside which the model's constants stand.
const GENERATED: [&str; 2] = ["SETTINGS", "evaluate"];

#[derive(Default)]
pub(super) struct Declared<'a> {
    /// Where each name is declared, and whether as an output: those have a struct to themselves.
    names: FxHashMap<(&'a str, bool), Span>,
    /// The entries of `Model::constants` that become sizes when used as such.
    pub constants: FxHashMap<Slot, usize>,
    /// The entries of `Model::variables`.
    pub variables: FxHashMap<Slot, usize>,
    /// Where each visible variable is named.
    pub variable_spans: Vec<Span>,
    /// One past the last element of each parameter, and past the last unknown of each variable.
    parameter_ends: Vec<u32>,
    variable_ends: Vec<u32>,
}

impl Declared<'_> {
    pub fn parameter_of(&self, element: u32) -> usize {
        self.parameter_ends.partition_point(|&end| end <= element)
    }

    pub fn variable_of(&self, unknown: u32) -> usize {
        self.variable_ends.partition_point(|&end| end <= unknown)
    }
}

/// Refuses a name that generated code cannot use.
pub(super) fn check_name(name: &Name) -> Outcome<()> {
    if NEVER_NAMES.contains(&&*name.text) {
        return Err(fault!(name.span, "`{}` cannot be a name in Rust", name.text)
            .help("choose another; every other keyword becomes a raw identifier"));
    }
    Ok(())
}

impl<'a> Elaborator<'a> {
    pub(super) fn declare(&mut self, declaration: &'a Declaration) -> Outcome<()> {
        self.values[declaration.slot] = None;
        if declaration.is_global {
            let outcome = self.claim_name(declaration);
            self.recover(outcome);
        }
        let shape = match &declaration.annotation {
            Some(Annotation::Shape(term)) => {
                let shape = self.written_shape(term)?;
                if declaration.role != Role::Param || shape.contains(&0) {
                    self.reserve(&shape, term.span)?;
                }
                Some(shape)
            }
            Some(_) => Some(Vec::new()),
            None => None,
        };
        self.derivatives.in_output = declaration.role == Role::Output;
        let value = self.initial_value(declaration, shape.as_deref());
        self.derivatives.in_output = false;
        // A parameter or a variable whose shape is known stays usable after a bad value.
        let value = match (declaration.role, &shape) {
            (Role::Param | Role::Var, Some(_)) => self.recover(value).flatten(),
            _ => value?,
        };
        let given = value.as_ref().map(Operand::tensor).transpose()?;
        let shape = shape.or(given.map(|tensor| tensor.shape().to_vec())).unwrap_or_default();
        let field = Field {
            name: declaration.name.text.to_string(),
            docs: declaration.docs.clone(),
            shape,
            line: self.sources.line(declaration.name.span).map(Into::into),
        };
        let tensor = match (declaration.role, &value) {
            (Role::Param, _) => self.parameter(field, value.as_ref(), declaration.name.span)?,
            (Role::Var, _) => self.variable(declaration, field, value.as_ref())?,
            (Role::Const, Some(value)) => self.constant(declaration, field, value)?,
            (Role::Output, Some(value)) => {
                self.model.outputs.push(Output { field, values: value.tensor()?.items().to_vec() });
                value.tensor()?.clone()
            }
            (_, None) => return Err(Fault::REPORTED),
        };
        self.values[declaration.slot] = Some(Value::Tensor(tensor));
        self.spend(0, declaration.name.span)
    }

    fn claim_name(&mut self, declaration: &'a Declaration) -> Outcome<()> {
        let Name { text, span } = &declaration.name;
        check_name(&declaration.name)?;
        if declaration.role == Role::Const && GENERATED.contains(&&**text) {
            return Err(fault!(*span, "the generated module has a `{text}` of its own")
                .help("give the constant another name"));
        }
        match self.declared.names.insert((text, declaration.role == Role::Output), *span) {
            Some(first) => {
                Err(fault!(*span, "`{text}` is already declared{}", self.sources.on_line(first)))
            }
            None => Ok(()),
        }
    }

    /// What follows `=`, stretched to the declared shape.
    fn initial_value(
        &mut self,
        declaration: &'a Declaration,
        shape: Option<&[usize]>,
    ) -> Outcome<Option<Operand<'a>>> {
        let Some(term) = &declaration.value else { return Ok(None) };
        let mut operand = self.operand(term)?;
        if let Some(shape) = shape {
            let name = format!("`{}`", declaration.name.text);
            operand.value =
                Value::Tensor(self.stretch(operand.tensor()?, shape, &name, term.span)?);
        }
        operand.value = Value::Tensor(match declaration.role {
            Role::Const | Role::Param => self.folded(operand.tensor()?, term.span)?,
            Role::Var | Role::Output => self.listed(operand.tensor()?, term.span)?,
        });
        self.spend(operand.tensor()?.size(), term.span)?;
        Ok(Some(operand))
    }

    fn constant(
        &mut self,
        declaration: &Declaration,
        field: Field,
        value: &Operand,
    ) -> Outcome<Tensor> {
        let mut numbers = self.numbers(value, &format!("`{}`", field.name))?;
        let mut tensor = value.tensor()?.clone();
        let is_size = matches!(declaration.annotation, Some(Annotation::Usize));
        if is_size {
            numbers[0] = self.size(value)? as f64;
            tensor = self.graph.constant(numbers[0]).into();
        }
        if declaration.is_global && field.shape.is_empty() {
            if !matches!(declaration.annotation, Some(Annotation::Usize | Annotation::Real)) {
                self.declared.constants.insert(declaration.slot, self.model.constants.len());
            }
            self.model.constants.push(Constant { field, value: numbers[0], is_size });
        }
        Ok(tensor)
    }

    fn parameter(
        &mut self,
        field: Field,
        default: Option<&Operand>,
        span: Span,
    ) -> Outcome<Tensor> {
        let what = format!("the default of `{}`", field.name);
        let default = default.map(|default| self.numbers(default, &what)).transpose();
        let default = self.recover(default).flatten();
        let first = self.declared.parameter_ends.last().copied().unwrap_or(0);
        let end = first as usize + field.size();
        if end > limits::PARAMETERS {
            return Err(fault!(
                span,
                "the model is too large: its parameters have more than {} elements",
                limits::PARAMETERS
            ));
        }
        self.declared.parameter_ends.push(end as u32);
        let tensor = if field.size() > whole::SMALL {
            Tensor::whole(field.shape.clone(), self.graph.parameter(first as usize, &field.shape))
        } else {
            let items = (first..end as u32).map(|element| self.graph.insert(Node::Param(element)));
            Tensor::new(&*field.shape, items.collect())
        };
        self.model.parameters.push(Parameter { field, default });
        Ok(tensor)
    }

    fn variable(
        &mut self,
        declaration: &'a Declaration,
        field: Field,
        start: Option<&Operand>,
    ) -> Outcome<Tensor> {
        let order = match (declaration.symmetric, &*field.shape) {
            (None, _) => None,
            (Some(_), &[rows, columns]) if rows == columns => Some(rows),
            (Some(span), shape) => {
                let found = super::tensor::describe(shape);
                return Err(fault!(span, "only a square matrix can be `symmetric`, not {found}"));
            }
        };
        let starts = start.map(|start| self.checked_start(start, order)).transpose();
        let starts = self.recover(starts).flatten().unwrap_or_else(|| Expr::ZERO.into());
        let mut unknowns: Vec<u32> = Vec::with_capacity(field.size());
        for index in 0..field.size() {
            match order.map(|order| mirrored(index, order)).filter(|&mirror| mirror < index) {
                Some(mirror) => unknowns.push(unknowns[mirror]),
                None => {
                    unknowns.push(self.model.starts.len() as u32);
                    self.model.starts.push(starts.spread(index));
                }
            }
        }
        if let Some(scale) = &declaration.scale {
            let outcome = self.declare_scale(scale, &field, &unknowns);
            self.recover(outcome);
        }
        let items = unknowns.iter().map(|&unknown| self.graph.insert(Node::Var(unknown))).collect();
        let tensor = Tensor::new(&*field.shape, items);
        self.declared.variables.insert(declaration.slot, self.model.variables.len());
        self.declared.variable_spans.push(declaration.name.span);
        self.declared.variable_ends.push(self.model.starts.len() as u32);
        self.model.variables.push(Variable {
            field,
            unknowns,
            hidden: false,
            owner: Owner::MINIMIZER,
        });
        Ok(tensor)
    }

    /// Gives the `unknowns` of a variable their typical sizes.
    fn declare_scale(&mut self, scale: &'a Term, field: &Field, unknowns: &[u32]) -> Outcome<()> {
        let (sizes, span) = (self.tensor(scale)?, scale.span);
        let sizes = self.stretch(&sizes, &field.shape, &format!("`{}`", field.name), span)?;
        let sizes = self.listed(&sizes, span)?;
        for (&size, &unknown) in sizes.items().iter().zip(unknowns) {
            if self.graph.varies(size) {
                return Err(fault!(span, "a scale cannot depend on {}", self.culprit(size))
                    .help("use constants and parameters"));
            }
            if let Some(value) = self.graph.value(size).filter(|&v| !(v > 0.0 && v.is_finite())) {
                return Err(fault!(span, "a scale must be positive and finite, but is {value}"));
            }
            self.model.scales.entry(unknown).or_insert(size);
        }
        Ok(())
    }

    /// `order` is that of a symmetric variable.
    fn checked_start(&self, start: &Operand, order: Option<usize>) -> Outcome<Tensor> {
        let (tensor, span) = (start.tensor()?, start.span);
        for (index, &item) in tensor.items().iter().enumerate() {
            if self.graph.varies(item) {
                return Err(fault!(span, "a start value cannot depend on {}", self.culprit(item))
                    .help("use constants and parameters; `let` names an expression of variables"));
            }
            let Some(value) = self.graph.value(item) else { continue };
            if !value.is_finite() {
                return Err(fault!(span, "a start value must be finite, but is {value}"));
            }
            let mirror =
                order.and_then(|order| self.graph.value(tensor.items()[mirrored(index, order)]));
            if mirror.is_some_and(|mirror| (mirror - value).abs() > 1e-9 * value.abs().max(1.0)) {
                return Err(fault!(
                    span,
                    "the start value of a symmetric variable is not symmetric"
                ));
            }
        }
        Ok(tensor.clone())
    }
}

/// The element across the diagonal of a square matrix.
fn mirrored(index: usize, order: usize) -> usize {
    index % order * order + index / order
}
