//! Disjoint sets of numbers. A graph library would add seconds to each user's first build.

/// A partition of `0..len`, as a forest that is joined by rank.
pub(crate) struct Partition {
    parents: Vec<usize>,
    ranks: Vec<u8>,
}

impl Partition {
    /// Each number in a set of its own.
    pub fn new(len: usize) -> Self {
        Self { parents: (0..len).collect(), ranks: vec![0; len] }
    }

    /// The member that stands for the set of `number`. The path to it has at most `log₂ len` steps.
    pub fn root(&self, mut number: usize) -> usize {
        while self.parents[number] != number {
            number = self.parents[number];
        }
        number
    }

    /// Merges the sets of `a` and `b`.
    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        if a != b {
            let (upper, lower) = if self.ranks[a] < self.ranks[b] { (b, a) } else { (a, b) };
            self.parents[lower] = upper;
            self.ranks[upper] += u8::from(self.ranks[a] == self.ranks[b]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Partition;

    #[test]
    fn it_agrees_with_relabelling() {
        let (mut random, mut sets) = (fastrand::Rng::with_seed(1), Partition::new(60));
        let mut labels: Vec<usize> = (0..60).collect();
        for _ in 0..60 {
            let [a, b] = [(); 2].map(|()| random.usize(..60));
            sets.join(a, b);
            let (old, new) = (labels[a], labels[b]);
            labels.iter_mut().filter(|label| **label == old).for_each(|label| *label = new);
            for (k, &label) in labels.iter().enumerate() {
                assert_eq!(sets.root(k) == sets.root(a), label == new);
            }
        }
    }
}
