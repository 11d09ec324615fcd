//! Graphs of curves, several to a picture.

use plotters::style::text_anchor::HPos;

use super::axis::{Axis, range};
use super::canvas::{Canvas, Colour, Drawn, Frame, INK, Pixel, SMALL};

/// Okabe and Ito's colours, which the colour-blind can tell apart.
pub const COLOURS: [Colour; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], [60, 60, 60]];

const GRID: Colour = [228; 3];
/// Room around a graph's frame, for its axes and its legend.
const LEFT: f64 = 92.0;
const RIGHT: f64 = 22.0;
const ABOVE: f64 = 28.0;
const BELOW: f64 = 60.0;
const HEADING: f64 = 48.0;

pub struct Curve {
    /// Empty for a curve that needs no legend.
    pub label: String,
    pub colour: Colour,
    /// The independent variable, then the value.
    pub points: Vec<[f64; 2]>,
}

pub struct Graph {
    pub name: String,
    pub units: String,
    pub curves: Vec<Curve>,
}

/// Graphs against one variable.
pub struct Sheet {
    pub heading: String,
    pub variable: Axis,
    /// Whether the variable runs up the page, as a height does.
    pub upright: bool,
    pub graphs: Vec<Graph>,
}

impl Sheet {
    pub fn draw(&self) -> Drawn<Canvas> {
        let (columns, width, height) = if self.upright { (4, 230.0, 300.0) } else { (2, 520.0, 190.0) };
        let pitch = [LEFT + width + RIGHT, ABOVE + height + BELOW];
        let rows = self.graphs.len().div_ceil(columns);
        let mut canvas = Canvas::new(columns as f64 * pitch[0], HEADING + rows as f64 * pitch[1])?;
        canvas.heading(&self.heading, [LEFT, 26.0])?;
        // A legend that every graph shares is drawn once.
        let labels = |graph: &Graph| graph.curves.iter().map(|curve| curve.label.clone()).collect::<Vec<_>>();
        let shared = self.graphs.iter().all(|graph| labels(graph) == labels(&self.graphs[0]));
        for (index, graph) in self.graphs.iter().enumerate() {
            let left = (index % columns) as f64 * pitch[0] + LEFT;
            let frame = Frame { left, top: HEADING + (index / columns) as f64 * pitch[1] + ABOVE, width, height };
            self.draw_graph(&mut canvas, frame, graph)?;
            if index == 0 || !shared {
                legend(&mut canvas, [frame.left, frame.top - 14.0], &graph.curves)?;
            }
        }
        Ok(canvas)
    }

    fn draw_graph(&self, canvas: &mut Canvas, frame: Frame, graph: &Graph) -> Drawn {
        let [low, high] = range(graph.curves.iter().flat_map(|curve| &curve.points).map(|point| point[1]));
        let values = Axis::new(&graph.name, &graph.units, [low - 0.05 * (high - low), high + 0.05 * (high - low)]);
        let (across, up) = if self.upright { (&values, &self.variable) } else { (&self.variable, &values) };
        for (fraction, _) in Canvas::bottom_ticks(frame, across) {
            canvas.stroke(&[frame.at(fraction, 0.0), frame.at(fraction, 1.0)], GRID, 1.0);
        }
        for (fraction, _) in Canvas::side_ticks(frame, up) {
            canvas.stroke(&[frame.at(0.0, fraction), frame.at(1.0, fraction)], GRID, 1.0);
        }
        let pixel = |&[variable, value]: &[f64; 2]| {
            let (a, b) = (self.variable.fraction(variable), values.fraction(value));
            // Whatever lies off the axes, as in a run that blew up, stays at their edge.
            let (a, b) = (a.clamp(0.0, 1.0), b.clamp(0.0, 1.0));
            if self.upright { frame.at(b, a) } else { frame.at(a, b) }
        };
        for curve in &graph.curves {
            match *thinned(&curve.points).iter().map(pixel).collect::<Vec<_>>() {
                [[x, y]] => canvas.fill(&[[x - 4.0, y], [x, y - 4.0], [x + 4.0, y], [x, y + 4.0]], curve.colour),
                ref path => canvas.stroke(path, curve.colour, 2.0),
            }
        }
        canvas.outline(frame);
        canvas.bottom_axis(frame, across)?;
        canvas.side_axis(frame, up, false)
    }
}

fn legend(canvas: &mut Canvas, [mut x, y]: Pixel, curves: &[Curve]) -> Drawn {
    for curve in curves.iter().filter(|curve| !curve.label.is_empty()) {
        canvas.stroke(&[[x, y], [x + 14.0, y]], curve.colour, 3.0);
        canvas.text(&curve.label, [x + 19.0, y], HPos::Left, SMALL, INK)?;
        x += 34.0 + Canvas::text_width(&curve.label, SMALL);
    }
    Ok(())
}

/// The finite points; of a great many, only the ends and the extremes of each short stretch.
fn thinned(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let finite: Vec<[f64; 2]> = points.iter().copied().filter(|point| point.iter().all(|x| x.is_finite())).collect();
    let outline = |stretch: &[[f64; 2]]| {
        let [low, high] = range(stretch.iter().map(|point| point[1]));
        let place = |value: f64| stretch.iter().position(|point| point[1] == value).unwrap_or(0);
        let kept = std::collections::BTreeSet::from([0, place(low), place(high), stretch.len() - 1]);
        kept.into_iter().map(|index| stretch[index]).collect::<Vec<_>>()
    };
    finite.chunks(finite.len().div_ceil(1000).max(1)).flat_map(outline).collect()
}

#[cfg(test)]
mod tests {
    use super::thinned;

    #[test]
    fn thinning_keeps_a_spike_and_both_ends() {
        let points: Vec<_> = (0..100_000).map(|at| [f64::from(at), f64::from(u8::from(at == 31_415))]).collect();
        let kept = thinned(&points);
        assert!(kept.len() <= 4000);
        assert!([0, 31_415, 99_999].iter().all(|&at| kept.contains(&points[at])));
    }
}
