//! Figures as SVG that stands alone. Each is a grid of panels with lines, bars or cells.

mod axis;
mod canvas;
mod cells;
mod chart;
mod colour;

pub use axis::Axis;
use canvas::{Canvas, Frame};
pub use cells::{Cells, Shades};
pub use chart::{Chart, Series, Style};
pub use colour::{GREY, INK, PALETTE};

const WIDTH: f64 = 900.0;
/// The height of a row of the legend (px).
const LINE: f64 = 20.0;
/// The room above a panel for its title (px).
const TITLE: f64 = 28.0;

pub enum Panel {
    Chart(Chart),
    Cells(Cells),
}

pub struct Figure {
    /// The name of its file, without the ending.
    pub name: String,
    pub title: String,
    pub caption: String,
    pub panels: Vec<(String, Panel)>,
    columns: usize,
    /// The height of a row of panels (px).
    height: f64,
}

impl Figure {
    pub fn new(name: &str, title: &str, caption: &str) -> Self {
        Self {
            name: name.to_owned(),
            title: title.to_owned(),
            caption: caption.to_owned(),
            panels: Vec::new(),
            columns: 1,
            height: 340.0,
        }
    }

    pub fn grid(self, columns: usize, height: f64) -> Self {
        Self { columns, height, ..self }
    }

    /// Adds a chart, unless it has nothing to show.
    pub fn chart(mut self, title: &str, chart: Chart) -> Self {
        self.panels.extend(chart.has_points().then(|| (title.to_owned(), Panel::Chart(chart))));
        self
    }

    pub fn cells(mut self, title: &str, cells: Cells) -> Self {
        self.panels.extend(cells.has_values().then(|| (title.to_owned(), Panel::Cells(cells))));
        self
    }

    /// Draws the name of each series once, in rows from the top. Gives the height of those rows.
    fn legend(&self, canvas: &mut Canvas) -> f64 {
        let mut named = Vec::new();
        let [mut x, mut y] = [70.0, 0.0];
        for (_, panel) in &self.panels {
            let Panel::Chart(chart) = panel else { continue };
            for series in &chart.series {
                if series.name.is_empty() || named.contains(&&series.name) {
                    continue;
                }
                let width = 52.0 + canvas::text_width(&series.name);
                if x + width > WIDTH {
                    [x, y] = [70.0, y + LINE];
                }
                series.draw_key(canvas, [x, y + 12.0]);
                canvas.text([x + 32.0, y + 16.0], "start", "", &series.name);
                named.push(&series.name);
                x += width;
            }
        }
        if named.is_empty() { 0.0 } else { y + LINE + 4.0 }
    }

    pub fn svg(&self) -> String {
        let mut canvas = Canvas::default();
        let columns = self.columns.min(self.panels.len()).max(1);
        let top = self.legend(&mut canvas);
        let above = |title: &str| if title.is_empty() { 12.0 } else { TITLE };
        // Cells share the colour bar of the first.
        let shades = self
            .panels
            .iter()
            .find_map(|(_, panel)| if let Panel::Cells(cells) = panel { Some(&cells.shades) } else { None });
        let width = (WIDTH - if shades.is_some() { 92.0 } else { 0.0 }) / columns as f64;
        for (n, (title, panel)) in self.panels.iter().enumerate() {
            let (x, y) = ((n % columns) as f64 * width, top + (n / columns) as f64 * self.height);
            let (Panel::Chart(Chart { y: axis, .. }) | Panel::Cells(Cells { y: axis, .. })) = panel;
            let left = x + axis.room();
            let frame = Frame {
                left,
                right: x + width - 16.0,
                top: y + above(title),
                bottom: y + self.height - 48.0,
            };
            canvas.text([frame.left, y + 19.0], "start", r#"font-weight="bold""#, title);
            match panel {
                Panel::Chart(chart) => chart.draw(&mut canvas, frame),
                Panel::Cells(cells) => cells.draw(&mut canvas, frame),
            }
        }
        if let Some(shades) = shades {
            shades.draw(
                &mut canvas,
                Frame {
                    left: WIDTH - 92.0,
                    right: WIDTH - 78.0,
                    top: top + above(&self.panels[0].0),
                    bottom: top + self.height - 48.0,
                },
            );
        }
        canvas.finish([WIDTH, top + self.panels.len().div_ceil(columns) as f64 * self.height], &self.title)
    }
}
