//! Separators from the levels of a breadth-first search (George and Liu, 1978).

use std::ops::Range;

/// The lighter side of a separator holds at least one part in so many, which bounds the recursion.
const IMBALANCE: usize = 16;

/// A weighted graph that vertices leave.
pub(super) struct Graph {
    /// The neighbours of all vertices in one list, where searches find them in the cache.
    edges: Vec<u32>,
    /// Where those of each vertex begin, and then the end.
    starts: Vec<usize>,
    weights: Vec<usize>,
    removed: Vec<bool>,
    /// When each vertex was last reached. The clock ticks once for each level of each search.
    reached: Vec<usize>,
    clock: usize,
}

/// The vertices at one distance from a start.
#[derive(Default)]
struct Level {
    /// Those with a neighbour in the next level, which separate it from the start.
    outer: Vec<usize>,
    inner: Vec<usize>,
}

impl Graph {
    pub fn new(neighbours: Vec<Vec<usize>>, weights: Vec<usize>) -> Self {
        let (removed, reached) = (vec![false; weights.len()], vec![0; weights.len()]);
        let (mut edges, mut starts) = (Vec::new(), vec![0]);
        for list in neighbours {
            edges.extend(list.into_iter().map(|other| other as u32));
            starts.push(edges.len());
        }
        Self { edges, starts, weights, removed, reached, clock: 0 }
    }

    fn span(&self, vertex: usize) -> Range<usize> {
        self.starts[vertex]..self.starts[vertex + 1]
    }

    pub fn holds(&self, vertex: usize) -> bool {
        !self.removed[vertex]
    }

    pub fn remove(&mut self, vertex: usize) {
        self.removed[vertex] = true;
    }

    pub fn degree(&self, vertex: usize) -> usize {
        self.span(vertex).len()
    }

    pub fn weight(&self, vertices: &[usize]) -> usize {
        vertices.iter().map(|&vertex| self.weights[vertex]).sum()
    }

    /// The components that are left of `members`, each with its farthest vertex last.
    pub fn components(&mut self, members: &[usize]) -> Vec<Vec<usize>> {
        let (began, mut components) = (self.clock, Vec::new());
        for &seed in members {
            if !self.removed[seed] && self.reached[seed] <= began {
                let levels = self.levels(seed).into_iter();
                components.push(levels.flat_map(|it| [it.outer, it.inner]).flatten().collect());
            }
        }
        components
    }

    /// The weight of the removed vertices next to `component`.
    pub fn boundary(&mut self, component: &[usize]) -> usize {
        self.clock += 1;
        let mut weight = 0;
        for &vertex in component {
            for other in self.edges[self.span(vertex)].iter().map(|&other| other as usize) {
                if self.removed[other] && self.reached[other] < self.clock {
                    self.reached[other] = self.clock;
                    weight += self.weights[other];
                }
            }
        }
        weight
    }

    /// A light set of vertices that cuts `component` into heavy parts, if one is found.
    ///
    /// Each search starts at the far end of the one before, or of its separator, to cut across that.
    pub fn separator(&mut self, component: &[usize]) -> Option<Vec<usize>> {
        let (total, mut start) = (self.weight(component), *component.last()?);
        let mut best: Option<(f64, Vec<usize>)> = None;
        for search in 0..4 {
            let mut levels = self.levels(start);
            start = self.loneliest(&levels.last()?.inner)?;
            let Some((ratio, level)) = self.best_level(&levels, total) else { continue };
            if search == 1 {
                start = self.loneliest(&levels[level].outer)?;
            }
            if best.as_ref().is_none_or(|best| ratio < best.0) {
                best = Some((ratio, levels.swap_remove(level).outer));
            }
        }
        best.map(|best| best.1)
    }

    /// The one with the fewest neighbours left, which likely lies on the rim.
    fn loneliest(&self, vertices: &[usize]) -> Option<usize> {
        let is_left = |other: &&u32| self.holds(**other as usize);
        let left = |&vertex: &usize| self.edges[self.span(vertex)].iter().filter(is_left).count();
        vertices.iter().copied().min_by_key(left)
    }

    /// The least ratio of a separator's weight to the product of its sides', and its level.
    fn best_level(&self, levels: &[Level], total: usize) -> Option<(f64, usize)> {
        let (mut near, mut best) = (0, None::<(f64, usize)>);
        for (number, level) in levels.iter().enumerate() {
            near += self.weight(&level.inner);
            let cut = self.weight(&level.outer);
            let far = total - near - cut;
            let ratio = cut as f64 / (near as f64 * far as f64);
            if IMBALANCE * near.min(far) >= total && best.is_none_or(|best| ratio < best.0) {
                best = Some((ratio, number));
            }
            near += cut;
        }
        best
    }

    fn levels(&mut self, start: usize) -> Vec<Level> {
        self.clock += 1;
        self.reached[start] = self.clock;
        let (began, mut levels, mut current) = (self.clock, Vec::new(), vec![start]);
        while !current.is_empty() {
            self.clock += 1;
            let (mut level, mut next) = (Level::default(), Vec::new());
            for vertex in current {
                let mut is_outer = false;
                for other in self.edges[self.span(vertex)].iter().map(|&other| other as usize) {
                    let reached = &mut self.reached[other];
                    if *reached < began && !self.removed[other] {
                        *reached = self.clock;
                        next.push(other);
                    }
                    is_outer |= *reached == self.clock;
                }
                if is_outer { &mut level.outer } else { &mut level.inner }.push(vertex);
            }
            levels.push(level);
            current = next;
        }
        levels
    }
}
