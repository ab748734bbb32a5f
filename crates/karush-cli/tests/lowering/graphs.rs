//! Random graphs of tensors, stored as they come, so that no constructor simplifies them.

use fastrand::Rng;
use karush_compiler::expr::{Binary, Dependence, Expr, Graph, Node, Unary};
use karush_compiler::tensor::{Axis, Einsum, Op, Output, Places, Scan};

/// The elements of each of two parameters, and the unknowns.
pub const PARAMETER: usize = 20_000;
pub const UNKNOWNS: usize = 60;

pub struct Maker<'a> {
    pub graph: &'a mut Graph,
    pub random: Rng,
    /// The tensors so far. In the body of a scan they begin as its formals.
    pub made: Vec<Expr>,
    pub in_body: bool,
}

fn size(shape: &[usize]) -> usize {
    shape.iter().product()
}

impl Maker<'_> {
    /// A shape of at most so many elements, with sizes around those of packs and tiles.
    pub fn shape(&mut self, most: usize) -> Vec<usize> {
        let mut shape = Vec::new();
        for _ in 0..self.random.usize(..4) {
            let next = [1, 2, 3, 4, 5, 7, 8, 12, 13, 17, 33, 140][self.random.usize(..12)];
            shape.extend((size(&shape) * next <= most).then_some(next));
        }
        shape
    }

    pub fn tensor(&mut self, shape: &[usize], depth: usize) -> Expr {
        let alike = self.made.iter().filter(|&&e| self.graph.shape(e) == shape);
        let old = self.random.choice(alike.copied().collect::<Vec<_>>());
        let tensor = match (self.random.usize(..13), old) {
            (0 | 1, Some(old)) => old,
            _ if depth == 0 => self.leaf(shape),
            (0..=4, _) => self.einsum(shape, depth - 1),
            (5, _) => {
                let own = self.shape(600);
                let source = self.tensor(&own, depth - 1);
                self.gather(source, shape)
            }
            (6, _) => {
                let own = self.shape(200);
                let (source, places) =
                    (self.tensor(&own, depth - 1), self.places(&own, size(shape)));
                self.graph.store(Op::Scatter(places), shape, &[source])
            }
            (7 | 8, _) => {
                let count = self.random.usize(..4);
                let terms: Vec<Expr> = (0..count).map(|_| self.tensor(shape, depth - 1)).collect();
                self.graph.store(Op::Add, shape, &terms)
            }
            (9 | 10, _) => self.map(shape, depth - 1),
            (11, _) if shape.first().is_some_and(|&n| n > 1 && n < 20) => {
                self.scan(shape, depth - 1)
            }
            _ => self.solve(shape, depth - 1),
        };
        self.made.push(tensor);
        tensor
    }

    fn leaf(&mut self, shape: &[usize]) -> Expr {
        if self.in_body {
            let source = self.made[self.random.usize(..self.made.len())];
            return self.gather(source, shape);
        }
        if size(shape) > 300 || self.random.bool() {
            let first = PARAMETER * self.random.usize(..2);
            let source = self.graph.store(Op::Parameter(first), &[PARAMETER], &[]);
            return self.gather(source, shape);
        }
        let kinds = self.random.usize(1..6);
        let items: Vec<Expr> = (0..size(shape)).map(|k| self.scalar(k, kinds)).collect();
        self.graph.store(Op::Stack, shape, &items)
    }

    fn scalar(&mut self, k: usize, kinds: usize) -> Expr {
        let unknown = self.graph.insert(Node::Var((k % UNKNOWNS) as u32));
        match (self.random.usize(..kinds), self.random.choice(self.made.clone())) {
            (1, _) => self.graph.constant(self.random.f64() - 0.5),
            (2, _) => self.graph.neg(unknown),
            (3.., Some(tensor)) => {
                let element = Node::Element(tensor, (k % self.graph.tensor(tensor).size()) as u32);
                let element = self.graph.insert(element);
                if k % 3 == 0 { element } else { self.graph.unary(Unary::Tanh, element) }
            }
            _ => unknown,
        }
    }

    fn gather(&mut self, source: Expr, shape: &[usize]) -> Expr {
        let places = self.places(shape, self.graph.tensor(source).size());
        self.graph.store(Op::Gather(places), shape, &[source])
    }

    /// As many as `shape` has elements, below `end`.
    fn places(&mut self, shape: &[usize], end: usize) -> Places {
        if size(shape) <= end && self.random.bool() {
            return Places::run(self.random.usize(..=end - size(shape)), shape);
        }
        let (mut room, mut first, mut axes) = (end - 1, 0, Vec::new());
        for &count in shape.iter().rev() {
            let most = room / (count - 1).max(1);
            let stride =
                if self.random.bool() { most.min(1) } else { self.random.usize(..=most / 2) };
            let reach = stride * (count - 1);
            room -= reach;
            let (start, axis) = match self.random.usize(..5) {
                0 => (reach, Axis::Even(count, -(stride as isize))),
                1 => {
                    let list: Vec<isize> =
                        (0..count).map(|_| self.random.isize(0..=reach as isize)).collect();
                    (list[0] as usize, Axis::Listed(list.iter().map(|at| at - list[0]).collect()))
                }
                _ => (0, Axis::Even(count, stride as isize)),
            };
            first += start;
            axes.insert(0, axis);
        }
        Places { first, axes }
    }

    fn einsum(&mut self, shape: &[usize], depth: usize) -> Expr {
        let sizes = [shape, &self.shape((15_000 / size(shape)).clamp(1, 150))].concat();
        let mut like = |axis: usize, chance: usize| {
            let same = (0..axis).find(|&other| sizes[other] == sizes[axis]);
            same.filter(|_| self.random.usize(..chance) == 0).unwrap_or(axis)
        };
        let result: Vec<usize> = (0..shape.len()).map(|axis| like(axis, 3)).collect();
        let (mut operands, mut labels) = (Vec::new(), Vec::new());
        for _ in 0..[1, 2, 2, 3][self.random.usize(..4)] {
            let all = result.iter().copied().chain(shape.len()..sizes.len());
            let mut own: Vec<usize> = all.filter(|_| self.random.usize(..3) > 0).collect();
            self.random.shuffle(&mut own);
            operands.push(self.tensor(&own.iter().map(|&l| sizes[l]).collect::<Vec<_>>(), depth));
            labels.push(own);
        }
        let einsum = Einsum { operands: labels, result, upper: None };
        let product = self.graph.store(Op::Einsum(einsum), shape, &operands);
        if self.random.bool() { product } else { self.squash(product) }
    }

    /// `tanh` of each element, which keeps the numbers small.
    fn squash(&mut self, tensor: Expr) -> Expr {
        let input = self.graph.insert(Node::Input(0));
        let value = self.graph.unary(Unary::Tanh, input);
        let outputs = vec![Output { core: vec![], values: self.graph.list(&[value]) }];
        self.graph.map(outputs, &self.graph.shape(tensor), &[tensor])[0]
    }

    pub fn map(&mut self, shape: &[usize], depth: usize) -> Expr {
        let rank = (0..=self.random.usize(..=shape.len())).rfind(|&k| size(&shape[..k]) < 30);
        let (core, frame) = shape.split_at(rank.unwrap_or(0));
        let cores: Vec<_> = (0..self.random.usize(1..4)).map(|_| self.shape(4)).collect();
        let operands: Vec<Expr> =
            cores.iter().map(|c| self.tensor(&[c, frame].concat(), depth)).collect();
        let inputs = 0..cores.iter().map(|core| size(core) as u32).sum();
        let mut values: Vec<Expr> = inputs.map(|k| self.graph.insert(Node::Input(k))).collect();
        let lengths = if size(frame) < 100 { [2, 5, 10, 20, 200, 2000] } else { [3; 6] };
        for _ in 0..lengths[self.random.usize(..11) / 2] {
            let (last, other) =
                (values[values.len() - 1], values[self.random.usize(..values.len())]);
            let value =
                self.graph.binary([Binary::Sub, Binary::Mul][self.random.usize(..2)], last, other);
            let scale = self.graph.constant(0.3);
            let value = self.graph.binary(Binary::Mul, scale, value);
            values.push(self.graph.unary([Unary::Sin, Unary::Cos][self.random.usize(..2)], value));
        }
        let output = |core: &[usize]| {
            let own: Vec<Expr> = values.iter().rev().cycle().take(size(core)).copied().collect();
            Output { core: core.to_vec(), values: self.graph.list(&own) }
        };
        let outputs = [&cores[0][..], core].map(output).into();
        let results = self.graph.map(outputs, frame, &operands);
        self.made.push(results[0]);
        results[1]
    }

    fn scan(&mut self, shape: &[usize], depth: usize) -> Expr {
        let turns = shape[0] - 1;
        let shapes = [self.shape(12), shape[1..].to_vec(), self.shape(12), self.shape(40)];
        let whole = |k: usize| [&[turns][..usize::from(k == 2)], &shapes[k]].concat();
        let operands: Vec<Expr> = (0..4).map(|k| self.tensor(&whole(k), depth)).collect();
        let formal =
            |k: usize| self.graph.store(Op::Formal(k, Dependence::Variables), &shapes[k], &[]);
        let formals: Vec<Expr> = (0..4).map(formal).collect();
        let mut body = Maker {
            graph: self.graph,
            random: self.random.fork(),
            made: formals.clone(),
            in_body: true,
        };
        let mut next = |k: usize| {
            let value = body.tensor(&shapes[k], depth);
            if body.made[..4].contains(&value) { value } else { body.squash(value) }
        };
        let scan = Scan { next: vec![next(0), next(1)], formals, sliced: 1 };
        let scan = self.graph.store(Op::Scan(scan), &[turns], &operands);
        let results = self.graph.results(scan);
        self.made.push(results[0]);
        results[1]
    }

    /// A solve or a determinant. Each matrix has one dominant entry in each row and column.
    fn solve(&mut self, shape: &[usize], depth: usize) -> Expr {
        let is_solve = shape.first().is_some_and(|&order| order < 40) && self.random.bool();
        let (order, frame) =
            if is_solve { (shape[0], &shape[1..]) } else { (self.random.usize(1..4), shape) };
        let mut axes: Vec<usize> = (0..frame.len()).filter(|_| self.random.bool()).collect();
        if self.in_body
            || order * order * size(&Vec::from_iter(axes.iter().map(|&k| frame[k]))) > 5000
        {
            axes.clear();
        }
        let own: Vec<usize> =
            [order, order].into_iter().chain(axes.iter().map(|&k| frame[k])).collect();
        let (exchanges, runs) = (self.random.bool(), size(&own[2..]));
        let mut places = Vec::new();
        for run in 0..runs {
            let mut columns = Vec::from_iter(0..order);
            if exchanges {
                self.random.shuffle(&mut columns);
            }
            places.extend(columns.iter().enumerate().map(|(i, j)| (i * order + j) * runs + run));
        }
        let noise = self.tensor(&own, depth);
        let (noise, large) = (self.squash(noise), self.graph.constant(order as f64 + 1.0));
        let outputs = vec![Output { core: vec![], values: self.graph.list(&[large]) }];
        let any = self.gather(noise, &[places.len()]);
        let large = self.graph.map(outputs, &[places.len()], &[any])[0];
        let large = self.graph.store(Op::Scatter(Places::of(&places)), &own, &[large]);
        let matrix = self.graph.store(Op::Add, &own, &[noise, large]);
        let factors = self.graph.store(
            Op::Factor { exchanges },
            &[&[order + 1], &own[1..]].concat(),
            &[matrix],
        );
        let axes: Vec<usize> = [0, 1].into_iter().chain(axes.iter().map(|k| k + 2)).collect();
        let mut spread = |e, rows| self.graph.spread(e, &axes, &[&[rows, order], frame].concat());
        let (matrix, factors) = (spread(matrix, order), spread(factors, order + 1));
        if !is_solve {
            let value =
                self.graph.store(Op::Determinant { log: !exchanges }, shape, &[matrix, factors]);
            return self.squash(value);
        }
        let (sides, transposed) = (self.tensor(shape, depth), self.random.bool());
        self.graph.store(Op::Solve { transposed }, shape, &[matrix, factors, sides])
    }
}
