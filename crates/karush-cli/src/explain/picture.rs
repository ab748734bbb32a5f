//! A square part of a matrix as SVG paths, on a grid whose size does not grow with the matrix.

use super::labels::Labels;
use super::section::grouped;
use serde_json::{Value, json};

/// The side of a picture, in pixels.
const SIDE: f64 = 440.0;
/// The most cells along a side.
pub const MOST_CELLS: usize = 146;
/// The most labels that fit along a side.
pub const MOST_LABELS: usize = 36;
/// The most characters of a label.
const LONGEST_LABEL: usize = 26;

pub struct Picture<'a> {
    /// The indices along each side.
    indices: &'a [usize],
    /// The cell along a side that each index lies in.
    cells_of: Vec<Option<usize>>,
    /// The indices along the side of a cell.
    grain: usize,
    /// The cells along a side.
    side: usize,
    cells: Vec<Counts>,
}

/// The entries in one cell.
#[derive(Clone, Copy, Default)]
struct Counts {
    matrix: usize,
    factor: usize,
}

impl<'a> Picture<'a> {
    /// The diagonal alone. All indices are under `limit`.
    pub fn new(indices: &'a [usize], limit: usize) -> Self {
        let grain = indices.len().div_ceil(MOST_CELLS).max(1);
        let (side, mut cells_of) = (indices.len().div_ceil(grain), vec![None; limit]);
        indices.iter().enumerate().for_each(|(k, &index)| cells_of[index] = Some(k / grain));
        let cells = vec![Counts::default(); side * side];
        let mut picture = Self { indices, cells_of, grain, side, cells };
        for &index in indices {
            picture.add_entry(index, index);
            picture.add_factor_entry(index, index);
        }
        picture
    }

    /// Adds an entry of the matrix, below the diagonal.
    pub fn add_entry(&mut self, a: usize, b: usize) {
        self.lower_cell(a, b).into_iter().for_each(|cell| cell.matrix += 1);
    }

    /// Adds an entry of L. It is fill unless the matrix has it too.
    pub fn add_factor_entry(&mut self, a: usize, b: usize) {
        self.lower_cell(a, b).into_iter().for_each(|cell| cell.factor += 1);
    }

    fn lower_cell(&mut self, a: usize, b: usize) -> Option<&mut Counts> {
        let (a, b) = (self.cells_of[a]?, self.cells_of[b]?);
        self.cells.get_mut(a.max(b) * self.side + a.min(b))
    }

    /// What the page's template reads. Of a factor it shows one triangle.
    pub fn context(&self, labels: &Labels<'_>, is_factor: bool, ticks: Vec<Tick>) -> Value {
        let class = |row: usize, column: usize| {
            let Counts { matrix, factor } =
                self.cells[row.max(column) * self.side + row.min(column)];
            let count = if is_factor { factor * usize::from(row >= column) } else { matrix };
            let (is_fill, is_thin) = (3 * count >= 4 * matrix, 4 * count < self.grain.pow(2));
            (count > 0).then_some(usize::from(is_fill) * 2 + usize::from(is_thin))
        };
        let classes = ["entry", "entry thin", "fill", "fill thin"].into_iter().enumerate();
        let paths = classes.map(|(number, name)| {
            let row = |row| line(self.side, row, |column| class(row, column) == Some(number));
            json!([name, (0..self.side).map(row).collect::<String>()])
        });
        let colour = |cell: usize| colour(labels.block(self.sample(cell)));
        let bands = (0..COLOURS).map(|number| line(self.side, 0, |cell| colour(cell) == number));
        let pitch = SIDE / (self.side * self.grain) as f64;
        json!({
            "scale": SIDE / self.side as f64,
            "grain": (self.grain > 1).then(|| grouped(self.grain)),
            "paths": Value::from_iter(paths),
            "bands": Value::from_iter(bands),
            "ticks": spread(ticks, pitch),
        })
    }

    /// One index of a cell. Its place varies, so that no period of the order hides a block.
    fn sample(&self, cell: usize) -> usize {
        let first = cell * self.grain;
        self.indices[first + cell * 7919 % self.grain.min(self.indices.len() - first)]
    }
}

/// The number of colours in the template.
const COLOURS: usize = 10;

/// The colour of a block.
pub fn colour(block: usize) -> usize {
    block % COLOURS
}

/// A name for the rows from `first` on.
pub struct Tick {
    pub first: usize,
    pub rows: usize,
    pub text: String,
}

/// The path through each run of the cells of `row` that are set.
fn line(length: usize, row: usize, is_set: impl Fn(usize) -> bool) -> String {
    let cells: Vec<bool> = (0..length).map(is_set).collect();
    let (mut path, mut gap) = (String::new(), 0);
    for run in cells.chunk_by(PartialEq::eq) {
        match (run[0], path.is_empty()) {
            (false, _) => gap = run.len(),
            (true, true) => path += &format!("M{gap} {row}.5h{}", run.len()),
            (true, false) => path += &format!("m{gap} 0h{}", run.len()),
        }
    }
    path
}

/// Where each label points, and where it stands so that it covers no other. `ticks` are ascending.
fn spread(ticks: Vec<Tick>, pitch: f64) -> Value {
    let spacing = SIDE / MOST_LABELS as f64;
    let (count, mut floor) = (ticks.len(), spacing / 2.0);
    let rounded = |pixels: f64| (pixels * 10.0).round() / 10.0;
    Value::from_iter(ticks.into_iter().enumerate().map(|(k, Tick { first, rows, text })| {
        let target = (first as f64 + rows as f64 / 2.0) * pitch;
        let place = target.max(floor).min(SIDE - spacing * ((count - k) as f64 - 0.5));
        floor = place + spacing;
        json!({
            "target": rounded(target),
            "place": rounded(place),
            "edge": (rows > 1 && first > 0).then(|| rounded(first as f64 * pitch)),
            "text": shortened(text),
        })
    }))
}

/// Keeps both ends, as the end holds the subscripts.
fn shortened(text: String) -> String {
    let letters: Vec<char> = text.chars().collect();
    if letters.len() <= LONGEST_LABEL {
        return text;
    }
    let half = LONGEST_LABEL / 2;
    letters[..half].iter().chain(&['…']).chain(&letters[letters.len() + 1 - half..]).collect()
}
