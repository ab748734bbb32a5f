//! A large function as a template, read once for each kind of arguments. Its scalars become maps
//! with no frame, so all its calls share their kernels, and those of their derivatives.

use super::known::is_jump;
use crate::elaborate::terms::Operand;
use crate::elaborate::{Elaborator, Tensor, Value, builtins::Call};
use crate::expr::{Binary, Dependence, Expr, Node};
use crate::lists::group_by;
use crate::syntax::Outcome;
use crate::syntax::tree::{Function, Slot};
use crate::tensor::facts::{NONLINEAR, Survey};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A function of fewer operations is inlined.
const LEAST_WORK: usize = 150;

/// So is one with a longer list among its arguments, as it is a part of the problem and no stage.
const MOST_ELEMENTS: usize = 256;

/// `None` for a function that is inlined.
pub(super) type Templates<'a> = FxHashMap<(*const Function, Vec<Kind>), Option<Rc<Template<'a>>>>;

/// What a template takes an argument to be.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    /// The shape, and what each element depends on unless it is zero.
    Listed(Vec<usize>, Vec<Option<Dependence>>),
    Whole(Vec<usize>, Dependence),
    /// The address of a function.
    Named(*const ()),
}

pub(super) struct Template<'a> {
    placeholders: Vec<Expr>,
    result: Tensor,
    /// The names outside it that it read, and what they were.
    captured: Vec<(Slot, Option<Value<'a>>)>,
}

impl<'a> Elaborator<'a> {
    /// The value of a call, unless it should be inlined.
    pub(in crate::elaborate) fn traced_call(
        &mut self,
        function: &'a Function,
        call: &Call<'a>,
    ) -> Option<Outcome<Tensor>> {
        let mut tensors = call.arguments.iter().filter_map(|argument| argument.tensor().ok());
        if !tensors.any(|tensor| self.dependence(tensor) == Dependence::Variables)
            || !self.tracing.may_begin()
        {
            return None;
        }
        let kinds: Vec<Kind> =
            call.arguments.iter().map(|a| self.kind(&a.value)).collect::<Option<_>>()?;
        let key = (std::ptr::from_ref(function), kinds);
        let template = match self.tracing.templates.get(&key) {
            Some(None) => return None,
            Some(Some(known))
                if known.captured.iter().all(|(slot, value)| self.values[*slot] == *value) =>
            {
                known.clone()
            }
            _ => {
                let (read, rewrites) = (self.tracing.reads.len(), self.model.rewrites.len());
                let traced = self.attempt(None, |this| this.template(function, call, &key.1)).0;
                let mut slots = self.tracing.reads.split_off(read);
                slots.sort_unstable();
                slots.dedup();
                let captured =
                    slots.into_iter().map(|slot| (slot, self.values[slot].clone())).collect();
                let template = traced.flatten().map(|(placeholders, result)| {
                    Rc::new(Template { placeholders, result, captured })
                });
                self.model.rewrites.truncate(if template.is_some() {
                    usize::MAX
                } else {
                    rewrites
                });
                self.tracing.templates.insert(key.clone(), template.clone());
                template?
            }
        };
        Some(self.instance(&template, call, &key.1))
    }

    fn kind(&self, value: &Value) -> Option<Kind> {
        let class = |&item: &Expr| (item != Expr::ZERO).then(|| self.graph.dependence(item));
        match value {
            Value::Tensor(tensor) if tensor.node().is_some() => (!self.is_sparse(tensor))
                .then(|| Kind::Whole(tensor.shape().to_vec(), self.dependence(tensor))),
            Value::Tensor(tensor) => (tensor.size() <= MOST_ELEMENTS).then(|| {
                Kind::Listed(tensor.shape().to_vec(), tensor.items().iter().map(class).collect())
            }),
            Value::Function(function) => Some(Kind::Named(std::ptr::from_ref(*function).cast())),
            Value::Builtin(builtin) => Some(Kind::Named(std::ptr::from_ref(*builtin).cast())),
            Value::Text(_) => None,
        }
    }

    fn instance(
        &mut self,
        template: &Template<'a>,
        call: &Call<'a>,
        kinds: &[Kind],
    ) -> Outcome<Tensor> {
        template.captured.iter().try_for_each(|captured| self.tracing.note_read(captured.0))?;
        let mut arguments = Vec::new();
        for (argument, kind) in call.arguments.iter().zip(kinds) {
            match (kind, &argument.value) {
                (Kind::Listed(_, classes), Value::Tensor(tensor)) => {
                    for (_, members) in parts(classes) {
                        let items: Vec<Expr> = members.iter().map(|&k| tensor.items()[k]).collect();
                        arguments.push(self.graph.stack(&[items.len()], &items));
                    }
                }
                (_, Value::Tensor(tensor)) => arguments.extend(tensor.node()),
                _ => {}
            }
        }
        let pairs: Vec<_> = template.placeholders.iter().copied().zip(arguments).collect();
        let roots = self.graph.substitute(template.result.roots(), &pairs);
        self.spend(LEAST_WORK, call.span).map(|()| template.result.with_roots(&roots))
    }

    /// The placeholders and the result, if the function is worth a template.
    fn template(
        &mut self,
        function: &'a Function,
        call: &Call<'a>,
        kinds: &[Kind],
    ) -> Outcome<Option<(Vec<Expr>, Tensor)>> {
        let mut placeholders = Vec::new();
        let formal = |(argument, kind): (&Operand<'a>, &Kind)| match kind {
            Kind::Named(_) => argument.clone(),
            Kind::Whole(shape, dependence) => {
                placeholders.push(self.stand_in(*dependence, shape));
                Operand::new(
                    Tensor::whole(shape.clone(), placeholders[placeholders.len() - 1]),
                    argument.span,
                )
            }
            Kind::Listed(shape, classes) => {
                let mut items = vec![Expr::ZERO; classes.len()];
                for (dependence, members) in parts(classes) {
                    let part = self.stand_in(dependence, &[members.len()]);
                    members
                        .iter()
                        .enumerate()
                        .for_each(|(at, &k)| items[k] = self.graph.element(part, at));
                    placeholders.push(part);
                }
                Operand::new(Tensor::new(&**shape, items), argument.span)
            }
        };
        let arguments = call.arguments.iter().zip(kinds).map(formal).collect();
        let result = self.inline(function, Call { arguments, axis: None, span: call.span })?;
        let varying: Vec<Expr> =
            placeholders.iter().copied().filter(|&e| self.graph.varies(e)).collect();
        let nodes = self.graph.readers(result.roots(), &varying);
        let work = |of_tensors| {
            let own = nodes.iter().filter(|&&expr| self.graph.is_tensor(expr) == of_tensors);
            own.fold(0, |sum, &expr| self.graph.work(expr).saturating_add(sum))
        };
        let (of_scalars, of_tensors) = (work(false), work(true));
        if of_scalars.max(of_tensors) < LEAST_WORK
            || self.tests_known(result.roots(), &placeholders, is_jump)
        {
            return Ok(None);
        }
        let result =
            if of_scalars < LEAST_WORK { result } else { self.outlined(&result, &varying) };
        Ok(Some((placeholders, result)))
    }

    /// `result` with its nonlinear parts as maps. Affine terms stay, so that a constraint still
    /// shows which unknown it defines.
    fn outlined(&mut self, result: &Tensor, varying: &[Expr]) -> Tensor {
        let roots = self.graph.rewritten(result.roots(), true, &mut self.model.rewrites);
        if result.node().is_some() {
            return result.with_roots(&self.graph.vectorize(&roots, varying));
        }
        let mut survey = Survey::default();
        let mut is_nonlinear = |expr| survey.of(&self.graph, expr).degree == NONLINEAR;
        let core = |&(mut expr): &Expr| loop {
            match self.graph.node(expr) {
                Node::Binary(Binary::Add | Binary::Sub, a, b)
                    if is_nonlinear(a) != is_nonlinear(b) =>
                {
                    expr = if is_nonlinear(a) { a } else { b };
                }
                _ => return is_nonlinear(expr).then_some(expr),
            }
        };
        let cores: Vec<Expr> = roots.iter().filter_map(core).collect();
        if cores.is_empty() {
            return result.with_roots(&roots);
        }
        let all = self.graph.stack(&[cores.len()], &cores);
        let all = self.graph.vectorize(&[all], varying)[0];
        let pairs: Vec<_> = cores.into_iter().zip(self.graph.elements(all)).collect();
        result.with_roots(&self.graph.substitute(&roots, &pairs))
    }
}

/// The elements of an argument that are not zero, by what they depend on.
fn parts(classes: &[Option<Dependence>]) -> Vec<(Dependence, Vec<usize>)> {
    let groups = group_by(0..classes.len(), |&k| classes[k]).into_iter();
    groups.filter_map(|members| Some((classes[members[0]]?, members))).collect()
}
