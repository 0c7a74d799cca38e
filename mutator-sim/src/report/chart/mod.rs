//! Charts as SVG and PDF, which know nothing of collectors.
//!
//! Each stands alone, with its axes, legend and footnotes. Lines differ in colour, marker and dash,
//! for readers who cannot tell colours apart and for print.

mod axis;
mod bars;
mod frame;
mod groups;
mod ink;
mod lines;
mod pdf;
mod ratios;
mod sheet;
mod typeface;

use serde_json::Value;

pub use self::axis::Axis;
pub use self::bars::{Bar, Bars, Fill, Segment};
pub use self::frame::{Caption, Edition};
pub use self::groups::{Group, Groups};
pub use self::ink::Shading;
pub use self::lines::{FEW_LINES, Line, Lines, MAX_LINES, Mark, Stroke};
pub use self::ratios::{Band, Dot, Ratios};
pub use self::sheet::Drawing;

pub trait Chart: Sync {
    fn draw(&self, caption: &Caption, edition: Edition) -> Drawing;

    /// What is drawn, as a row of headings and then a row for each mark.
    fn data(&self) -> Vec<Vec<Value>>;
}

fn headings<const N: usize>(headings: [&str; N]) -> Vec<Value> {
    headings.map(Value::from).into()
}
