//! An axis: its range, its ticks and its label.

use super::canvas::{Canvas, Frame, text_width};
use super::colour::INK;

/// The most decades of a logarithmic axis. What lies below them is drawn at the edge.
const DECADES: f64 = 12.0;

#[derive(Clone, Default)]
pub struct Axis {
    /// The quantity and its unit.
    label: String,
    is_logarithmic: bool,
    range: Option<[f64; 2]>,
    /// Ticks with their own names, in place of round numbers.
    names: Vec<(f64, String)>,
}

fn power_of_ten(exponent: i32) -> String {
    let raised = |sign: char| {
        sign.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻')
    };
    format!("10{}", exponent.to_string().chars().map(raised).collect::<String>())
}

impl Axis {
    pub fn linear(label: &str) -> Self {
        Self { label: label.to_owned(), ..Self::default() }
    }

    pub fn logarithmic(label: &str) -> Self {
        Self { is_logarithmic: true, ..Self::linear(label) }
    }

    /// An axis with one name at each of 0, 1, 2, ….
    pub fn named(label: &str, names: impl IntoIterator<Item = impl ToString>) -> Self {
        let names: Vec<_> =
            (0..).zip(names).map(|(position, name)| (f64::from(position), name.to_string())).collect();
        Self::linear(label).over([-0.5, names.len() as f64 - 0.5]).marked(names)
    }

    pub fn over(self, range: [f64; 2]) -> Self {
        Self { range: Some(range), ..self }
    }

    pub fn marked(self, names: Vec<(f64, String)>) -> Self {
        Self { names, ..self }
    }

    pub fn reversed(self) -> Self {
        Self { range: self.range.map(|[low, high]| [high, low]), ..self }
    }

    pub(super) fn shows(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.is_logarithmic)
    }

    fn warped(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.log10() } else { value }
    }

    /// The axis with a range that holds the values and a `margin`, unless it has a range already.
    pub(super) fn fitted(&self, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let warped = values.filter(|&value| self.shows(value)).map(|value| self.warped(value));
        let [low, high] =
            warped.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)]);
        let low = if self.is_logarithmic { low.max(high - DECADES) } else { low };
        let spare = match high - low {
            span if self.is_logarithmic && span < 1.1 => (1.1 - span) / 2.0 + margin,
            span if span > 1e-12 * high.abs() => margin * span,
            _ => {
                if high == 0.0 {
                    1.0
                } else {
                    0.1 * high.abs()
                }
            }
        };
        let range =
            [low - spare, high + spare].map(|end| if self.is_logarithmic { 10_f64.powf(end) } else { end });
        self.clone().over(self.range.unwrap_or(range))
    }

    fn ends(&self) -> [f64; 2] {
        self.range.unwrap_or([0.0, 1.0]).map(|end| self.warped(end))
    }

    /// The fraction of the way along the axis at which a value lies, from 0 to 1.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        let [low, high] = self.ends();
        ((self.warped(value) - low) / (high - low)).clamp(0.0, 1.0)
    }

    /// The values and the labels of the ticks, of which there are about `most` at most.
    pub(super) fn ticks(&self, most: f64) -> Vec<(f64, String)> {
        if !self.names.is_empty() {
            return self.names.clone();
        }
        let [first, last] = self.ends();
        let (low, high) = (first.min(last), first.max(last));
        if self.is_logarithmic && high - low < 2.2 {
            let candidates = (low.floor() as i32..=high.ceil() as i32)
                .flat_map(|exponent| [1, 2, 5].map(|digit| (digit, exponent)));
            let inside = candidates
                .map(|(digit, exponent)| self.power(digit, exponent))
                .filter(|tick| (low..=high).contains(&tick.0.log10()));
            return inside.collect();
        }
        let least = ((high - low) / most).max(if self.is_logarithmic { 1.0 } else { f64::MIN_POSITIVE });
        let decade = 10_f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|digit| digit * decade)
            .into_iter()
            .find(|&step| step >= least)
            .unwrap_or(10.0 * decade);
        let multiples = ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
            .take(50)
            .map(|n| n as f64 * step);
        let tick = |position: f64| match self.is_logarithmic {
            true => self.power(1, position as i32),
            false => (
                position,
                format!("{position:.*}", (-step.log10().floor()).clamp(0.0, 12.0) as usize).replace('-', "−"),
            ),
        };
        multiples.map(tick).collect()
    }

    /// The tick at a digit times a power of ten. It is written out if all on this axis are short.
    fn power(&self, digit: u8, exponent: i32) -> (f64, String) {
        let value = f64::from(digit) * 10_f64.powi(exponent);
        let name = match (self.ends().iter().all(|end| (-3.0..4.0).contains(end)), digit) {
            (true, _) => format!("{value:.*}", (-exponent).max(0) as usize),
            (false, 1) => power_of_ten(exponent),
            (false, _) => format!("{digit}·{}", power_of_ten(exponent)),
        };
        (value, name)
    }

    /// The width that it needs to the left of a panel.
    pub(super) fn room(&self) -> f64 {
        let widest = self.names.iter().map(|name| text_width(&name.1)).reduce(f64::max);
        widest.map_or(50.0, |widest| widest + 14.0) + if self.label.is_empty() { 0.0 } else { 24.0 }
    }

    pub(super) fn label(&self) -> &str {
        &self.label
    }

    /// The ticks and the label, below the frame or to its left, with lines across it if it is a `grid`.
    pub(super) fn draw(&self, canvas: &mut Canvas, frame: Frame, is_upright: bool, grid: bool) {
        let point =
            |along: f64, across: f64| frame.at(if is_upright { [across, along] } else { [along, across] });
        let ticks = self.ticks(if is_upright {
            (frame.bottom - frame.top) / 30.0
        } else {
            (frame.right - frame.left) / 52.0
        });
        for (fraction, name) in ticks.iter().map(|(value, name)| (self.fraction(*value), name)) {
            let [x, y] = point(fraction, 0.0);
            if grid {
                canvas.path([&[[x, y], point(fraction, 1.0)][..]], r##"stroke="#e4e4e4""##);
            }
            canvas.path(
                [&[[x, y], if is_upright { [x - 4.0, y] } else { [x, y + 4.0] }][..]],
                &format!(r#"stroke="{INK}""#),
            );
            let (at, anchor) =
                if is_upright { ([x - 7.0, y + 4.5], "end") } else { ([x, y + 18.0], "middle") };
            canvas.text(at, anchor, r#"font-size="12""#, name);
        }
        let [x, y] = point(0.5, 0.0);
        if is_upright {
            canvas.upright_text([x - self.room() + 16.0, y], &self.label);
        } else {
            canvas.text([x, y + 37.0], "middle", "", &self.label);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_numbers_inside_the_range_even_of_one_value() {
        let names = |axis: Axis, values: &[f64]| {
            axis.fitted(values.iter().copied(), 0.0)
                .ticks(5.0)
                .into_iter()
                .map(|tick| tick.1)
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(names(Axis::linear(""), &[-0.31, f64::NAN, 0.62]), "−0.2 0.0 0.2 0.4 0.6");
        assert_eq!(names(Axis::logarithmic(""), &[0.0, 3e-13, 2e-10]), "10⁻¹² 10⁻¹¹ 10⁻¹⁰");
        assert_eq!(names(Axis::logarithmic(""), &[0.05, 20.0]), "0.1 1 10");
        assert_eq!(names(Axis::logarithmic(""), &[4e-9, 6e-8]), "5·10⁻⁹ 10⁻⁸ 2·10⁻⁸ 5·10⁻⁸");
        assert_eq!(names(Axis::linear(""), &[0.0]), "−1.0 −0.5 0.0 0.5 1.0");
    }
}
