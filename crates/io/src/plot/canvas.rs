//! The elements of SVG. All text passes through here, and so stays text.

use base64::Engine;

use super::colour::{Colour, INK};
use crate::formats::markup::escaped;

/// A rectangle, with y downwards.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

impl Frame {
    /// The point at these fractions of the width and, from the bottom, of the height.
    pub fn at(self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.left + x * (self.right - self.left), self.bottom + y * (self.top - self.bottom)]
    }

    fn attributes(self) -> String {
        format!(
            r#"x="{:.1}" y="{:.1}" width="{:.1}" height="{:.1}""#,
            self.left,
            self.top,
            self.right - self.left,
            self.bottom - self.top
        )
    }
}

/// A generous guess at the width of a text (px), since the font is the reader's.
pub(super) fn text_width(text: &str) -> f64 {
    7.0 * text.chars().count() as f64
}

#[derive(Default)]
pub(super) struct Canvas(String);

impl Canvas {
    pub fn text(&mut self, [x, y]: [f64; 2], anchor: &str, attributes: &str, text: &str) {
        if !text.is_empty() {
            self.0 += &format!(
                "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\" {attributes}>{}</text>\n",
                escaped(text)
            );
        }
    }

    /// Draws text that is centred and reads upwards.
    pub fn upright_text(&mut self, [x, y]: [f64; 2], text: &str) {
        self.text([x, y], "middle", &format!(r#"transform="rotate(-90 {x:.1} {y:.1})""#), text);
    }

    /// Draws each segment as a line of its own.
    pub fn path<'a>(&mut self, segments: impl IntoIterator<Item = &'a [[f64; 2]]>, attributes: &str) {
        let step =
            |(n, [x, y]): (usize, &[f64; 2])| format!("{}{x:.1} {y:.1}", if n == 0 { 'M' } else { 'L' });
        let steps: String =
            segments.into_iter().flat_map(|segment| segment.iter().enumerate().map(step)).collect();
        if !steps.is_empty() {
            self.0 += &format!("<path d=\"{steps}\" {attributes}/>\n");
        }
    }

    pub fn rectangle(&mut self, frame: Frame, attributes: &str) {
        self.0 += &format!("<rect {} {attributes}/>\n", frame.attributes());
    }

    pub fn outline(&mut self, frame: Frame) {
        self.rectangle(frame, &format!(r#"fill="none" stroke="{INK}" stroke-width="0.8""#));
    }

    /// Draws rows of this `width` from the top, as an embedded PNG. `None` is transparent.
    pub fn image(&mut self, frame: Frame, width: usize, pixels: &[Option<Colour>]) {
        let bytes: Vec<u8> = pixels
            .iter()
            .flat_map(|pixel| pixel.map_or([0; 4], |Colour([r, g, b])| [r, g, b, 255]))
            .collect();
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, width as u32, (pixels.len() / width) as u32);
        encoder.set_color(png::ColorType::Rgba);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&bytes))
            .expect("the rows are whole, and go to memory");
        self.0 += &format!(
            "<image {} preserveAspectRatio=\"none\" image-rendering=\"optimizeSpeed\" style=\"image-rendering:pixelated\" xlink:href=\"data:image/png;base64,{}\"/>\n",
            frame.attributes(),
            base64::engine::general_purpose::STANDARD.encode(file)
        );
    }

    pub fn finish(self, [width, height]: [f64; 2], title: &str) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" fill=\"{INK}\">\n\
             <title>{}</title>\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{}</svg>\n",
            escaped(title),
            self.0
        )
    }
}
