//! Calls of the model's own functions, and of built-in ones.

use super::tensor::describe;
use super::terms::Operand;
use super::{Elaborator, Frame, Tensor, Value, builtins};
use crate::syntax::tree::{Call, Form, Function, Term};
use crate::syntax::{Fault, Outcome, Span, fault};

impl<'a> Elaborator<'a> {
    pub(super) fn call(&mut self, call: &'a Call, span: Span) -> Outcome<Tensor> {
        let callee = self.value(&call.callee);
        if let (Ok(Value::Tensor(tensor)), &Form::Name(slot)) = (&callee, &call.callee.form) {
            return Err(not_a_function(&self.tree.names[slot], tensor, span));
        }
        let mut arguments = self.each(call.arguments.iter().chain(&call.axis), Self::operand)?;
        let axis = call.axis.as_ref().and_then(|_| arguments.pop());
        let callee = Operand { value: callee?, span: call.callee.span, mentions: 0..0 };
        self.apply(&callee, builtins::Call { arguments, axis, span })
    }

    pub(super) fn apply(
        &mut self,
        callee: &Operand<'a>,
        call: builtins::Call<'a>,
    ) -> Outcome<Tensor> {
        match callee.value {
            Value::Builtin(builtin) => self.deeper(call.span, |this| builtin.apply(this, &call)),
            Value::Function(function) => self.invoke(function, call),
            _ => Err(fault!(callee.span, "expected the name of a function")),
        }
    }

    fn invoke(&mut self, function: &'a Function, call: builtins::Call<'a>) -> Outcome<Tensor> {
        let (name, span) = (&function.name.text, call.span);
        if let Some(axis) = &call.axis {
            return Err(fault!(axis.span, "`{name}` takes no `axis`"));
        }
        if call.arguments.len() != function.parameters.len() {
            let names = function.parameters.iter().map(|formal| &*self.tree.names[formal.slot]);
            let usage = format!("{name}({})", names.collect::<Vec<_>>().join(", "));
            return Err(wrong_count(&usage, call.arguments.len(), span));
        }
        self.traced_call(function, &call).unwrap_or_else(|| self.inline(function, call))
    }

    /// Runs the body of `function` on the arguments of `call`.
    pub(super) fn inline(
        &mut self,
        function: &'a Function,
        call: builtins::Call<'a>,
    ) -> Outcome<Tensor> {
        self.spend(function.slots.len(), call.span)?;
        // A function can be entered again through one that it was handed, so its names are saved.
        let saved = self.values[function.slots.clone()].to_vec();
        let outcome = self.enter(function, call);
        self.values[function.slots.clone()].clone_from_slice(&saved);
        outcome
    }

    fn enter(&mut self, function: &'a Function, call: builtins::Call<'a>) -> Outcome<Tensor> {
        let mut nudges = Vec::new();
        for (formal, mut argument) in function.parameters.iter().zip(call.arguments) {
            let what = || format!("`{}` of `{}`", self.tree.names[formal.slot], function.name.text);
            if let Some(shape) = &formal.shape {
                self.check_shape(&what(), shape, &argument)?;
            }
            if formal.differentiated {
                argument.value = Value::Tensor(self.nudge(&argument, &mut nudges)?);
            }
            self.values[formal.slot] = Some(argument.value);
        }
        self.within(Frame::Call { function: &function.name, span: call.span }, |this| {
            let result = this.block_value(&function.body)?;
            if let (Some(shape), Some(value)) = (&function.result, &function.body.value) {
                let what = format!("the result of `{}`", function.name.text);
                this.check_shape(&what, shape, &Operand::new(result.clone(), value.span))?;
            }
            this.remove_nudges(result, &nudges, call.span)
        })
    }

    fn check_shape(&mut self, what: &str, shape: &'a Term, operand: &Operand) -> Outcome<()> {
        let (shape, tensor) = (self.written_shape(shape)?, operand.tensor()?);
        if tensor.shape() == shape {
            return Ok(());
        }
        let (expected, found) = (describe(&shape), tensor.described());
        Err(fault!(operand.span, "expected {expected} for {what}, found {found}"))
    }
}

pub(super) fn wrong_count(usage: &str, count: usize, span: Span) -> Fault {
    let plural = if count == 1 { "" } else { "s" };
    fault!(span, "expected `{usage}`, found {count} argument{plural}")
}

fn not_a_function(name: &str, tensor: &Tensor, span: Span) -> Fault {
    let help = if builtins::BUILTINS.iter().any(|builtin| builtin.name() == name) {
        format!("the model's own `{name}` hides the built-in one: rename it")
    } else if tensor.rank() == 0 {
        format!("a product needs its operator: `{name} * (…)`")
    } else {
        format!("index with square brackets, counting from 0: `{name}[0]` is the first element")
    };
    fault!(span, "`{name}` is not a function").help(help)
}
