//! Line and scatter plots, written as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;
use std::error::Error;
use std::ops::Range;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

/// The width and height of one plot, in pixels.
const SIZE: (u32, u32) = (520, 400);

/// A pair of axes and what is drawn in them. Series with one label share a colour, and those with
/// an empty one are grey and stay out of the legend.
#[derive(Clone, Debug, Default)]
pub struct Plot {
    title: String,
    axes: [String; 2],
    logarithmic: bool,
    series: Vec<Series>,
}

#[derive(Clone, Debug)]
struct Series {
    label: String,
    joined: bool,
    points: Vec<(f64, f64)>,
}

/// Writes `plots`, side by side, to `name.svg` in the current folder.
pub fn save(name: &str, plots: &[Plot]) -> Result<(), Box<dyn Error>> {
    let path = format!("{name}.svg");
    let page = SVGBackend::new(&path, (SIZE.0 * plots.len() as u32, SIZE.1)).into_drawing_area();
    page.fill(&WHITE)?;
    for (plot, area) in plots.iter().zip(page.split_evenly((1, plots.len()))) {
        plot.draw(&area)?;
    }
    page.present()?;
    println!("wrote {path}");
    Ok(())
}

/// The points `(0, y₀), (step, y₁), …`.
pub fn spaced(step: f64, heights: impl IntoIterator<Item = f64>) -> Vec<(f64, f64)> {
    heights.into_iter().enumerate().map(|(k, y)| (step * k as f64, y)).collect()
}

impl Plot {
    /// An empty plot with a title and the names of its axes.
    pub fn new(title: &str, x: &str, y: &str) -> Self {
        Self { title: title.into(), axes: [x.into(), y.into()], ..Self::default() }
    }

    /// Makes the vertical axis logarithmic. Points that are not above zero are left out.
    pub fn logarithmic(self) -> Self {
        Self { logarithmic: true, ..self }
    }

    /// Adds a line through `points`.
    pub fn line(self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(Series { label: label.into(), joined: true, points: Vec::from_iter(points) })
    }

    /// Adds a dot at each of `points`.
    pub fn dots(self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(Series { label: label.into(), joined: false, points: Vec::from_iter(points) })
    }

    fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Where the points of `series` lie on the axes.
    fn placed<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = (f64, f64)> + 'a {
        let height = |y: f64| if self.logarithmic { y.log10() } else { y };
        let points = series.points.iter().map(move |&(x, y)| (x, height(y)));
        points.filter(|(x, y)| x.is_finite() && y.is_finite())
    }

    fn draw(&self, area: &DrawingArea<SVGBackend<'_>, Shift>) -> Result<(), Box<dyn Error>> {
        let all = || self.series.iter().flat_map(|series| self.placed(series));
        let mut labels: Vec<&str> = Vec::new();
        for Series { label, .. } in &self.series {
            if !label.is_empty() && !labels.contains(&label.as_str()) {
                labels.push(label);
            }
        }
        // The legend gets room above the data.
        let headroom = 0.06 + 0.095 * labels.len() as f64;
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, ("sans-serif", 20))
            .margin(12)
            .x_label_area_size(42)
            .y_label_area_size(62)
            .build_cartesian_2d(
                span(all().map(|p| p.0), 0.03),
                span(all().map(|p| p.1), headroom),
            )?;
        chart
            .configure_mesh()
            .x_desc(&self.axes[0])
            .y_desc(&self.axes[1])
            .label_style(("sans-serif", 15))
            .x_label_formatter(&|&x| tick(x))
            .y_label_formatter(&|&y| if self.logarithmic { power_of_ten(y) } else { tick(y) })
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .draw()?;
        for (k, series) in self.series.iter().enumerate() {
            let rank = labels.iter().position(|&label| label == series.label);
            let colour = rank.map_or(RGBColor(150, 150, 150), |rank| COLOURS[rank % COLOURS.len()]);
            let (pen, points) = (colour.stroke_width(2), self.placed(series));
            let drawn = if series.joined {
                chart.draw_series(LineSeries::new(points, pen))?
            } else {
                chart.draw_series(points.map(|point| Circle::new(point, 2, colour.filled())))?
            };
            if rank.is_some() && self.series[..k].iter().all(|other| other.label != series.label) {
                let sample = move |(x, y)| PathElement::new([(x, y), (x + 16, y)], pen);
                drawn.label(&series.label).legend(sample);
            }
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperRight)
            .label_font(("sans-serif", 15))
            .draw()?;
        Ok(())
    }
}

/// A range around `values`, with this share of their spread to spare above them.
fn span(values: impl Iterator<Item = f64>, headroom: f64) -> Range<f64> {
    let ends = values.map(|v| (v, v)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = ends.unwrap_or((0.0, 1.0));
    let spread = if high > low { high - low } else { 1.0 };
    low - 0.03 * spread..high + headroom * spread
}

/// A tick's value without its rounding error.
fn tick(value: f64) -> String {
    ((value * 1e9).round() / 1e9 + 0.0).to_string()
}

fn power_of_ten(exponent: f64) -> String {
    let whole = (exponent - exponent.round()).abs() < 1e-9;
    if whole { format!("1e{}", tick(exponent)) } else { format!("{:.1e}", 10f64.powf(exponent)) }
}
