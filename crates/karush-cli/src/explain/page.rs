//! The page that `--html` writes.

use super::Subject;
use super::picture::{MOST_CELLS, MOST_LABELS, Picture, Tick, colour};
use super::section::{Section, grouped};
use minijinja::{Environment, UndefinedBehavior};
use serde_json::{Value, json};
use std::cmp::Reverse;

/// The most blocks in the legend.
const MOST_BLOCKS: usize = 60;
const FEW_LABELS: usize = 12;
/// The side of the close-up of a large factor.
const CLOSE_UP: usize = 2 * MOST_LABELS;

pub fn render(subject: &Subject<'_>, name: &str, sections: &[Section]) -> String {
    let blocks = &subject.labels.blocks;
    let legend = blocks.iter().take(MOST_BLOCKS).enumerate().map(|(number, block)| {
        json!({
            "color": colour(number),
            "name": block.name,
            "kind": block.kind.name(),
            "size": grouped(block.size),
            "docs": block.field.map(|field| field.docs.concat()).unwrap_or_default().trim(),
        })
    });
    let context = json!({
        "name": name,
        "headline": subject.headline(),
        "figures": figures(subject),
        "legend": Value::from_iter(legend),
        "unlisted": blocks.len().saturating_sub(MOST_BLOCKS),
        "sections": Value::from_iter(sections.iter().map(Section::context)),
    });
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.set_keep_trailing_newline(true);
    environment.set_trim_blocks(true);
    // The name's extension turns escaping on.
    let template = include_str!("../../templates/explain.html.jinja");
    environment.render_named_str("explain.html", template, context).expect("the template is valid")
}

fn figures(subject: &Subject<'_>) -> Vec<Value> {
    let Subject { matrix, labels, .. } = *subject;
    let order = &matrix.order[..];
    if order.is_empty() {
        return Vec::new();
    }
    let written: Vec<usize> = matrix.structure.indices().collect();
    let first = order.len().saturating_sub(CLOSE_UP);
    // Pivots of one kind come first, so the late middle is typical of the rest.
    let window = first * 3 / 4..(first * 3 / 4 + CLOSE_UP).min(order.len());
    let sides = [&written[..], order, &order[window.clone()]];
    let [before, after, close] = pictures(subject, sides);
    let figure = |title: &str, picture: &Picture<'_>, is_factor, ticks| {
        let picture = picture.context(labels, is_factor, ticks);
        json!({ "title": title, "picture": picture })
    };
    let ticks = if order.len() > MOST_LABELS {
        block_ticks(subject, &written)
    } else {
        row_ticks(subject, &written)
    };
    let mut figures = vec![
        figure("The KKT matrix in the model's order", &before, false, ticks),
        figure(
            "The KKT matrix in the order of elimination",
            &after,
            false,
            row_ticks(subject, order),
        ),
        figure("The factor L", &after, true, row_ticks(subject, order)),
    ];
    if order.len() > MOST_CELLS {
        let title =
            format!("L from pivot {} to {}", grouped(window.start), grouped(window.end - 1));
        figures.push(figure(&title, &close, true, row_ticks(subject, sides[2])));
    }
    figures
}

/// The matrix along each of `sides`, and its factor along all but the first.
fn pictures<'a>(
    Subject { matrix, plan, .. }: &Subject<'_>,
    sides: [&'a [usize]; 3],
) -> [Picture<'a>; 3] {
    let mut pictures = sides.map(|indices| Picture::new(indices, plan.layout.len()));
    for picture in &mut pictures {
        matrix.structure.entries().for_each(|(row, column)| picture.add_entry(row, column));
    }
    for column in matrix.factors.columns() {
        for picture in &mut pictures[1..] {
            column.border.iter().for_each(|&row| picture.add_factor_entry(row, column.pivot));
        }
    }
    pictures
}

/// The names of evenly spaced rows.
fn row_ticks(subject: &Subject<'_>, indices: &[usize]) -> Vec<Tick> {
    let step = indices.len().div_ceil(MOST_LABELS);
    let rows = indices.iter().enumerate().skip(step / 2).step_by(step);
    rows.map(|(first, &index)| Tick { first, rows: 1, text: subject.labels.name(index) }).collect()
}

/// The names of the longest runs of one block.
fn block_ticks(Subject { labels, .. }: &Subject<'_>, indices: &[usize]) -> Vec<Tick> {
    let (mut ticks, mut first) = (Vec::new(), 0);
    for run in indices.chunk_by(|&a, &b| labels.block(a) == labels.block(b)) {
        let text = labels.blocks[labels.block(run[0])].name.clone();
        ticks.push(Tick { first, rows: run.len(), text });
        first += run.len();
    }
    ticks.sort_by_key(|tick| Reverse(tick.rows));
    // A few labels can make room for each other. Of many, the crowded ones are left out.
    let gap = if ticks.len() > FEW_LABELS { indices.len().div_ceil(MOST_LABELS) } else { 0 };
    let middle = |tick: &Tick| tick.first + tick.rows / 2;
    let mut kept: Vec<Tick> = Vec::new();
    for tick in ticks {
        if kept.iter().all(|other| middle(other).abs_diff(middle(&tick)) >= gap) {
            kept.push(tick);
        }
    }
    kept.sort_by_key(|tick| tick.first);
    kept
}
