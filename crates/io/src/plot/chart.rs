//! Lines, marks, bands and bars over two axes.

use super::axis::Axis;
use super::canvas::{Canvas, Frame};
use super::colour::{Colour, INK};

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Line,
    Dashed,
    /// One of four shapes, so that colour is not all that tells series apart.
    Marks(usize),
    /// A filled area, whose outline the points are.
    Area,
    /// Horizontal bars from x = 0 to each point.
    Bars,
}

pub struct Series {
    /// The name in the legend. A series with an empty one is not listed.
    pub name: String,
    style: Style,
    colour: Colour,
    /// The points as [x, y]. One that is not a number breaks a line.
    points: Vec<[f64; 2]>,
}

pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

impl Series {
    pub fn new(name: &str, style: Style, colour: Colour, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { name: name.to_owned(), style, colour, points: points.into_iter().collect() }
    }

    /// A dashed level from one x to another.
    pub fn level(name: &str, y: f64, span: [f64; 2]) -> Self {
        Self::new(name, Style::Dashed, INK, span.map(|x| [x, y]))
    }

    /// Draws unbroken `segments` of points on the canvas. Bars begin at `origin`.
    fn paint(&self, canvas: &mut Canvas, segments: &[Vec<[f64; 2]>], origin: f64) {
        let colour = self.colour;
        let lines = segments.iter().map(Vec::as_slice);
        match self.style {
            Style::Line => canvas.path(
                lines,
                &format!(r#"fill="none" stroke="{colour}" stroke-width="1.6" stroke-linejoin="round""#),
            ),
            Style::Dashed => canvas.path(
                lines,
                &format!(r#"fill="none" stroke="{colour}" stroke-width="1.4" stroke-dasharray="6 4""#),
            ),
            Style::Area => canvas.path(lines, &format!(r#"fill="{colour}" fill-opacity="0.35""#)),
            Style::Marks(shape) => {
                let (corners, phase) = [(12, 0.0), (4, 0.5), (3, 0.0), (4, 0.0)][shape % 4];
                let mark = |&[x, y]: &[f64; 2]| {
                    let angles = (0..corners)
                        .map(|n| std::f64::consts::TAU * (f64::from(n) + phase) / f64::from(corners));
                    angles.map(|angle| [x + 4.2 * angle.sin(), y - 4.2 * angle.cos()]).collect::<Vec<_>>()
                };
                let marks: Vec<_> = segments.iter().flatten().map(mark).collect();
                canvas.path(marks.iter().map(Vec::as_slice), &format!(r#"fill="{colour}""#));
            }
            Style::Bars => {
                for &[x, y] in segments.iter().flatten() {
                    canvas.rectangle(
                        Frame { left: x.min(origin), right: x.max(origin), top: y - 7.0, bottom: y + 7.0 },
                        &format!(r#"fill="{colour}""#),
                    );
                }
            }
        }
    }

    pub(super) fn draw_key(&self, canvas: &mut Canvas, [x, y]: [f64; 2]) {
        let points = match self.style {
            Style::Line | Style::Dashed => vec![[x, y], [x + 26.0, y]],
            Style::Area => vec![[x, y - 6.0], [x + 26.0, y - 6.0], [x + 26.0, y + 6.0], [x, y + 6.0]],
            Style::Marks(_) => vec![[x + 18.0, y]],
            Style::Bars => vec![[x + 26.0, y]],
        };
        self.paint(canvas, &[points], x);
    }
}

impl Chart {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, series: Vec::new() }
    }

    pub fn with(mut self, series: impl IntoIterator<Item = Series>) -> Self {
        for series in series {
            if series.points.iter().any(|point| self.shows(point)) {
                self.series.push(series);
            }
        }
        self
    }

    fn shows(&self, &[x, y]: &[f64; 2]) -> bool {
        self.x.shows(x) && self.y.shows(y)
    }

    /// Whether it has any series besides dashed ones, which are limits and models.
    pub(super) fn has_points(&self) -> bool {
        self.series.iter().any(|series| series.style != Style::Dashed)
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, frame: Frame) {
        let values = |axis: usize| {
            self.series
                .iter()
                .flat_map(|series| &series.points)
                .filter(|point| self.shows(point))
                .map(move |point| point[axis])
        };
        let has_marks = self.series.iter().any(|series| matches!(series.style, Style::Marks(_)));
        let (x, y) =
            (self.x.fitted(values(0), if has_marks { 0.04 } else { 0.0 }), self.y.fitted(values(1), 0.05));
        x.draw(canvas, frame, false, true);
        y.draw(canvas, frame, true, true);
        for series in &self.series {
            let on_canvas = |point: &[f64; 2]| frame.at([x.fraction(point[0]), y.fraction(point[1])]);
            let segments: Vec<Vec<_>> = series
                .points
                .split(|point| !self.shows(point))
                .map(|segment| segment.iter().map(on_canvas).collect())
                .collect();
            series.paint(canvas, &segments, on_canvas(&[0.0; 2])[0]);
        }
        canvas.outline(frame);
    }
}
