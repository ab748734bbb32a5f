//! Sums of products over labelled axes: products, transposes, sums, diagonals and broadcasts.

use super::{Axis, Op, Places, strides};
use crate::expr::{Expr, Graph};

/// The name of an axis. Those of one einsum count from 0.
pub type Label = usize;

/// For each value of all labels, the product of the operands' elements is added to the result's.
///
/// So a label that an operand repeats reads a diagonal, one that the result repeats writes a
/// diagonal among zeros, and one that only the result has broadcasts.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Einsum {
    /// The labels of each operand.
    pub operands: Vec<Vec<Label>>,
    /// Those of the result.
    pub result: Vec<Label>,
    /// Two labels of the result. Elements where the first exceeds the second are never read.
    pub upper: Option<[Label; 2]>,
}

impl Einsum {
    /// Whether it does no arithmetic.
    pub fn is_view(&self) -> bool {
        matches!(&self.operands[..], [only] if only.iter().all(|l| self.result.contains(l)))
    }

    /// Whether it is a sum of squares of these operands.
    pub(crate) fn is_square(&self, operands: &[Expr]) -> bool {
        operands.len() == 2 && operands[0] == operands[1] && self.operands[0] == self.operands[1]
    }
}

/// An einsum with its operands, while it is being arranged.
#[derive(Clone, Debug)]
pub(crate) struct Product<T = Expr> {
    pub factors: Vec<(T, Vec<Label>)>,
    pub result: Vec<Label>,
    /// The size of each label.
    pub sizes: Vec<usize>,
}

impl<T: Copy> Product<T> {
    pub fn new(
        einsum: &Einsum,
        shape: &[usize],
        operands: &[T],
        shape_of: impl Fn(T) -> Vec<usize>,
    ) -> Self {
        let labels = einsum.operands.iter().flatten().chain(&einsum.result);
        let mut sizes = vec![1; labels.clone().max().map_or(0, |last| last + 1)];
        let all =
            operands.iter().flat_map(|&operand| shape_of(operand)).chain(shape.iter().copied());
        labels.zip(all).for_each(|(&label, size)| sizes[label] = size);
        let factors = operands.iter().copied().zip(einsum.operands.iter().cloned()).collect();
        Self { factors, result: einsum.result.clone(), sizes }
    }

    pub fn shape(&self, labels: &[Label]) -> Vec<usize> {
        labels.iter().map(|&label| self.sizes[label]).collect()
    }

    /// The labels of the factors, each once.
    pub fn labels(&self) -> Vec<Label> {
        distinct(self.factors.iter().flat_map(|factor| &factor.1).copied())
    }

    /// The number of its terms.
    pub fn work(&self) -> usize {
        self.shape(&self.labels()).into_iter().fold(1, usize::saturating_mul)
    }

    /// Puts the factors of `inner` in place of factor `k`, which has its value. Returns the number
    /// that the product must then be multiplied by: a sum over a broadcast only counts its terms.
    pub fn absorb(&mut self, k: usize, inner: &Self) -> usize {
        let (before, shift) = (self.labels(), self.sizes.len());
        self.sizes.extend(&inner.sizes);
        let shifted = |labels: &[Label]| labels.iter().map(|l| l + shift).collect::<Vec<_>>();
        let factors = inner.factors.iter().map(|(factor, labels)| (*factor, shifted(labels)));
        let outer = self.factors[k].1.clone();
        self.factors.splice(k..=k, factors);
        let mut sets = petgraph::unionfind::UnionFind::<usize>::new(self.sizes.len());
        for (&a, b) in outer.iter().zip(shifted(&inner.result)) {
            sets.union(a, b);
        }
        let all = self.factors.iter_mut().flat_map(|factor| &mut factor.1).chain(&mut self.result);
        all.for_each(|label| *label = sets.find(*label));
        let after = self.labels();
        let lost = distinct(before.into_iter().map(|label| sets.find(label)));
        let lost = lost.into_iter().filter(|l| !after.contains(l) && !self.result.contains(l));
        lost.map(|label| self.sizes[label]).product()
    }

    /// The labels that the factors at `members` must keep when they are multiplied on their own.
    pub fn kept(&self, members: &[usize]) -> Vec<Label> {
        let others = self.factors.iter().enumerate().filter(|(k, _)| !members.contains(k));
        let needed: Vec<Label> =
            others.flat_map(|(_, f)| &f.1).chain(&self.result).copied().collect();
        let own = members.iter().flat_map(|&k| &self.factors[k].1).copied();
        distinct(own.filter(|label| needed.contains(label)))
    }

    /// The einsum, with labels in the order of their first use.
    pub fn einsum(&self) -> Einsum {
        let order = distinct(self.labels().into_iter().chain(self.result.iter().copied()));
        let rename = |labels: &Vec<Label>| -> Vec<Label> {
            labels.iter().filter_map(|l| order.iter().position(|other| other == l)).collect()
        };
        let operands = self.factors.iter().map(|factor| rename(&factor.1)).collect();
        Einsum { operands, result: rename(&self.result), upper: None }
    }

    /// Where a tensor with the labels `own` has its element, for each value of those in `along`.
    pub fn places(&self, own: &[Label], along: &[Label]) -> Places {
        let strides = strides(&self.shape(own));
        let axis = |label: &Label| {
            let matching = own.iter().zip(&strides).filter(|(other, _)| *other == label);
            Axis::Even(self.sizes[*label], matching.map(|(_, &stride)| stride as isize).sum())
        };
        Places { first: 0, axes: along.iter().map(axis).collect() }
    }
}

/// Each label once, in the order of first appearance.
pub(crate) fn distinct(labels: impl IntoIterator<Item = Label>) -> Vec<Label> {
    let mut found = Vec::new();
    labels.into_iter().for_each(|label| found.extend((!found.contains(&label)).then_some(label)));
    found
}

impl Graph {
    /// `expr` as a product, if it is an einsum.
    pub(crate) fn product_of(&self, expr: Expr) -> Option<Product> {
        let tensor = self.tensor(expr);
        let Op::Einsum(einsum) = &tensor.op else { return None };
        Some(Product::new(einsum, &tensor.shape, &self.arguments(expr), |e| self.shape(e)))
    }

    /// The elements of `tensor` that are not copies or zeros added by a view.
    pub(crate) fn stored(&self, tensor: Expr) -> usize {
        let is_view = matches!(&self.tensor(tensor).op, Op::Einsum(einsum) if einsum.is_view());
        let source = if is_view { self.arguments(tensor)[0] } else { tensor };
        self.tensor(source).size().min(self.tensor(tensor).size())
    }

    /// Whether `tensor` is zero but for a diagonal.
    pub(crate) fn has_diagonal(&self, tensor: Expr) -> bool {
        let is_repeated = |labels: &Vec<Label>| distinct(labels.clone()).len() < labels.len();
        matches!(&self.tensor(tensor).op, Op::Einsum(einsum) if is_repeated(&einsum.result))
    }

    /// The einsum of `factors`, whose result has this shape.
    pub fn einsum(
        &mut self,
        factors: &[(Expr, &[Label])],
        result: &[Label],
        shape: &[usize],
    ) -> Expr {
        let (operands, labels): (Vec<Expr>, _) =
            factors.iter().map(|f| (f.0, f.1.to_vec())).unzip();
        let einsum = Einsum { operands: labels, result: result.to_vec(), upper: None };
        self.contract(Product::new(&einsum, shape, &operands, |e| self.shape(e)))
    }

    /// `tensor` with its axes at the positions `axes` of `shape`, and repeated along the others.
    pub fn spread(&mut self, tensor: Expr, axes: &[Label], shape: &[usize]) -> Expr {
        self.einsum(&[(tensor, axes)], &Vec::from_iter(0..shape.len()), shape)
    }

    /// `tensor` with its axes in this order. Those that are left out are summed.
    pub fn arrange(&mut self, tensor: Expr, order: &[Label]) -> Expr {
        let own = self.shape(tensor);
        let shape: Vec<usize> = order.iter().map(|&axis| own[axis]).collect();
        self.einsum(&[(tensor, &Vec::from_iter(0..own.len()))], order, &shape)
    }

    /// The node of `product`. Arithmetic reads no view, and writes no broadcast and no diagonal.
    pub(crate) fn contract(&mut self, mut product: Product) -> Expr {
        if product.factors.iter().any(|&(factor, _)| self.is_zeros(factor)) {
            return self.total(&product.shape(&product.result), &[]);
        }
        let count = self.see_through(&mut product);
        let one = self.stack(&[], &[Expr::ONE]);
        product.factors.retain(|&(factor, _)| factor != one);
        if product.factors.is_empty() {
            product.factors.push((one, Vec::new()));
        }
        let mut value = product.factors[0].clone();
        if !product.einsum().is_view() {
            self.sum_early(&mut product);
            let labels = product.labels();
            let result = distinct(product.result.iter().copied().filter(|l| labels.contains(l)));
            value = (
                self.store_product(&Product { result: result.clone(), ..product.clone() }),
                result,
            );
        }
        if count > 1 {
            let count = self.constant(count as f64);
            let factors = vec![(self.stack(&[], &[count]), Vec::new()), value.clone()];
            value.1 = distinct(value.1);
            let scaled = Product { factors, result: value.1.clone(), sizes: product.sizes.clone() };
            value.0 = self.store_product(&scaled);
        }
        if value.1 == product.result && distinct(value.1.clone()) == value.1 {
            return value.0;
        }
        self.store_product(&Product { factors: vec![value], ..product })
    }

    /// Absorbs the factors that are views, and a product that is only summed.
    fn see_through(&self, product: &mut Product) -> usize {
        let (mut count, mut k) = (1, 0);
        while let Some(&(factor, _)) = product.factors.get(k) {
            let is_sum = product.factors.len() == 1 && !product.einsum().is_view();
            match self.product_of(factor).filter(|inner| is_sum || inner.einsum().is_view()) {
                Some(inner) => count *= product.absorb(k, &inner),
                None => k += 1,
            }
        }
        count
    }

    /// Sums each factor over the labels that nothing else has.
    fn sum_early(&mut self, product: &mut Product) {
        for k in 0..product.factors.len() {
            let (factor, kept) = (product.factors[k].clone(), product.kept(&[k]));
            if product.factors.len() > 1 && factor.1.iter().any(|label| !kept.contains(label)) {
                let (factors, sizes) = (vec![factor], product.sizes.clone());
                let sum = self.contract(Product { factors, result: kept.clone(), sizes });
                product.factors[k] = (sum, kept);
            }
        }
    }

    fn store_product(&mut self, product: &Product) -> Expr {
        let operands: Vec<Expr> = product.factors.iter().map(|factor| factor.0).collect();
        self.store(Op::Einsum(product.einsum()), &product.shape(&product.result), &operands)
    }
}
