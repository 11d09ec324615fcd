//! A picture being drawn: text, strokes and framed axes, saved as a PNG with a palette.
//!
//! Coordinates are pixels of the finished picture. It is drawn finer and averaged down, which
//! smooths lines and the edges of cells.

use std::collections::{HashMap, HashSet};
use std::error::Error;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::{BitMapBackend, DrawingArea, IntoDrawingArea, IntoFont, RGBColor};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontStyle, FontTransform, register_font};

use super::axis::Axis;

pub type Colour = [u8; 3];
/// Across from the left, and down from the top.
pub type Pixel = [f64; 2];
pub type Drawn<T = ()> = Result<T, Box<dyn Error>>;

pub const INK: Colour = [40; 3];
pub const FAINT: Colour = [110; 3];

/// Samples along each side of a pixel.
const FINE: usize = 2;
const FONT: &str = "DejaVu Sans";
/// Heights of text.
pub const SMALL: f64 = 15.0;
const MEDIUM: f64 = 17.0;
const LARGE: f64 = 22.0;

pub struct Canvas {
    /// In samples.
    size: [usize; 2],
    samples: Vec<Colour>,
    reserved: HashSet<Colour>,
}

/// A finished picture.
pub struct Image {
    pub width: usize,
    pub height: usize,
    pub palette: Vec<Colour>,
    pub indices: Vec<u8>,
}

/// A rectangle of the picture.
#[derive(Clone, Copy)]
pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    /// The pixel at these fractions of the width from the left, and of the height from the bottom.
    pub fn at(&self, across: f64, up: f64) -> Pixel {
        [self.left + across * self.width, self.top + (1.0 - up) * self.height]
    }

    pub fn corners(&self) -> [Pixel; 4] {
        [self.at(0.0, 0.0), self.at(1.0, 0.0), self.at(1.0, 1.0), self.at(0.0, 1.0)]
    }
}

impl Canvas {
    pub fn new(width: f64, height: f64) -> Drawn<Self> {
        register_font(FONT, FontStyle::Normal, dejavu::sans::regular()).map_err(|_| "the font cannot be read")?;
        let size = [width, height].map(|length| length.ceil() as usize * FINE);
        Ok(Self { size, samples: vec![[255; 3]; size[0] * size[1]], reserved: HashSet::new() })
    }

    /// Colours the samples whose centres lie in a polygon, so that neighbours neither overlap nor part.
    pub fn fill(&mut self, corners: &[Pixel], colour: Colour) {
        let index = |place: f64, axis: usize| ((place * FINE as f64).round() as usize).min(self.size[axis]);
        let [top, bottom] = super::axis::range(corners.iter().map(|corner| corner[1]));
        for row in index(top, 1)..index(bottom, 1) {
            let y = (row as f64 + 0.5) / FINE as f64;
            let edges = corners.iter().zip(corners.iter().cycle().skip(1)).filter(|(a, b)| (a[1] < y) != (b[1] < y));
            let mut crossings = [f64::INFINITY; 8];
            for (crossing, (a, b)) in crossings.iter_mut().zip(edges) {
                *crossing = a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]);
            }
            crossings.sort_unstable_by(f64::total_cmp);
            for span in crossings.chunks(2).take_while(|span| span[1].is_finite()) {
                self.samples[row * self.size[0]..][index(span[0], 0)..index(span[1], 0)].fill(colour);
            }
        }
    }

    /// Colours each sample of a frame by its fractions of the width from the left, and of the height from the bottom.
    pub fn paint(&mut self, frame: Frame, colour: impl Fn(f64, f64) -> Colour) {
        let [left, top, width, height] =
            [frame.left, frame.top, frame.width, frame.height].map(|length| (length * FINE as f64).round() as usize);
        for (row, samples) in self.samples.chunks_mut(self.size[0]).skip(top).take(height).enumerate() {
            let up = 1.0 - (row as f64 + 0.5) / height as f64;
            for (column, sample) in samples[left..][..width].iter_mut().enumerate() {
                *sample = colour((column as f64 + 0.5) / width as f64, up);
            }
        }
    }

    /// An arrow that is centred on a pixel, and reaches so far across and down.
    pub fn arrow(&mut self, [x, y]: Pixel, [across, down]: Pixel, colour: Colour) {
        let head = 0.4f64.min(7.0 / across.hypot(down));
        let at = |along: f64, aside: f64| [x + along * across - aside * down, y + along * down + aside * across];
        self.stroke(&[at(-0.5, 0.0), at(0.5 - 0.9 * head, 0.0)], colour, 1.2);
        self.fill(&[at(0.5, 0.0), at(0.5 - head, 0.4 * head), at(0.5 - head, -0.4 * head)], colour);
    }

    /// Each segment is a rectangle. The library's own rounds its corners, so its width varies with its slope.
    pub fn stroke(&mut self, path: &[Pixel], colour: Colour, width: f64) {
        for (&a, &b) in path.iter().zip(path.iter().skip(1)) {
            let (sin, cos) = (b[1] - a[1]).atan2(b[0] - a[0]).sin_cos();
            let [x, y] = [cos, sin].map(|part| part * width / 2.0);
            let corner =
                |end: Pixel, ahead: f64, aside: f64| [end[0] + ahead * x - aside * y, end[1] + ahead * y + aside * x];
            self.fill(
                &[corner(a, -0.5, 1.0), corner(b, 0.5, 1.0), corner(b, 0.5, -1.0), corner(a, -0.5, -1.0)],
                colour,
            );
        }
    }

    /// Keeps these colours exact in the file, however few pixels have them.
    pub fn reserve(&mut self, colours: &[Colour]) {
        self.reserved.extend(colours);
    }

    /// Writes a line whose middle is at the height of `at`.
    pub fn text(&mut self, text: &str, at: Pixel, align: HPos, height: f64, colour: Colour) -> Drawn {
        // The library centres the line's box, which puts the digits a little high.
        self.write(
            text,
            [at[0], at[1] + 0.15 * height],
            Pos::new(align, VPos::Center),
            (height, colour, FontTransform::None),
        )
    }

    pub fn heading(&mut self, text: &str, at: Pixel) -> Drawn {
        self.text(text, at, HPos::Left, LARGE, INK)
    }

    pub fn text_width(text: &str, height: f64) -> f64 {
        (FONT, height).into_font().box_size(text).map_or(0.0, |(width, _)| f64::from(width))
    }

    pub fn outline(&mut self, frame: Frame) {
        let [a, b, c, d] = frame.corners();
        self.stroke(&[a, b, c, d, a], INK, 1.0);
    }

    pub fn bottom_ticks(frame: Frame, axis: &Axis) -> Vec<(f64, String)> {
        let most = (frame.width / 48.0).min(14.0);
        let widest = axis.ticks(most).iter().map(|(_, label)| Self::text_width(label, SMALL)).fold(0.0, f64::max);
        axis.ticks(most.min(frame.width / (widest + 14.0)))
    }

    pub fn side_ticks(frame: Frame, axis: &Axis) -> Vec<(f64, String)> {
        axis.ticks((frame.height / 28.0).min(11.0))
    }

    /// Ticks, labels and a title under `frame`.
    pub fn bottom_axis(&mut self, frame: Frame, axis: &Axis) -> Drawn {
        for (fraction, label) in Self::bottom_ticks(frame, axis) {
            let [x, y] = frame.at(fraction, 0.0);
            self.stroke(&[[x, y], [x, y + 5.0]], INK, 1.0);
            self.text(&label, [x, y + 17.0], HPos::Center, SMALL, INK)?;
        }
        let [x, y] = frame.at(0.5, 0.0);
        self.text(&axis.title(), [x, y + 40.0], HPos::Center, MEDIUM, INK)
    }

    /// Ticks, labels and a title on the left of `frame`, or on its right.
    pub fn side_axis(&mut self, frame: Frame, axis: &Axis, on_right: bool) -> Drawn {
        let (edge, outward, align) = if on_right { (1.0, 1.0, HPos::Left) } else { (0.0, -1.0, HPos::Right) };
        let mut widest = 0f64;
        for (fraction, label) in Self::side_ticks(frame, axis) {
            let [x, y] = frame.at(edge, fraction);
            self.stroke(&[[x, y], [x + 5.0 * outward, y]], INK, 1.0);
            self.text(&label, [x + 9.0 * outward, y], align, SMALL, INK)?;
            widest = widest.max(Self::text_width(&label, SMALL));
        }
        let [x, y] = frame.at(edge, 0.5);
        let at = [x + (widest + 25.0) * outward, y];
        self.write(&axis.title(), at, Pos::new(HPos::Center, VPos::Center), (MEDIUM, INK, FontTransform::Rotate270))
    }

    pub fn finished(&self) -> Image {
        let [width, height] = self.size.map(|samples| samples / FINE);
        let pixel = |index: usize| {
            let first = (index / width * self.size[0] + index % width) * FINE;
            let block = (0..FINE * FINE).map(|at| self.samples[first + at / FINE * self.size[0] + at % FINE]);
            let total =
                block.fold([0; 3], |total, sample| [0, 1, 2].map(|band| total[band] + usize::from(sample[band])));
            total.map(|band| (band / (FINE * FINE)) as u8)
        };
        let (palette, indices) = with_palette(&(0..width * height).map(pixel).collect::<Vec<_>>(), &self.reserved);
        Image { width, height, palette, indices }
    }

    pub fn save(&self, path: &Path) -> Drawn {
        let Image { width, height, palette, indices } = self.finished();
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette.as_flattened());
        encoder.set_compression(png::Compression::High);
        encoder.set_filter(png::Filter::NoFilter);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&indices)?;
        writer.finish()?;
        Ok(std::fs::write(path, bytes)?)
    }

    fn write(&mut self, text: &str, at: Pixel, anchor: Pos, style: (f64, Colour, FontTransform)) -> Drawn {
        let (height, [red, green, blue], turn) = style;
        let font = (FONT, height * FINE as f64).into_font().transform(turn);
        Ok(self.area().draw_text(text, &font.color(&RGBColor(red, green, blue)).pos(anchor), fine(at))?)
    }

    fn area(&mut self) -> DrawingArea<BitMapBackend<'_>, Shift> {
        let size = (self.size[0] as u32, self.size[1] as u32);
        BitMapBackend::with_buffer(self.samples.as_flattened_mut(), size).into_drawing_area()
    }
}

fn fine([x, y]: Pixel) -> (i32, i32) {
    ((x * FINE as f64).round() as i32, (y * FINE as f64).round() as i32)
}

/// The reserved and the commonest colours, 256 in all, and the nearest of them to each pixel.
fn with_palette(pixels: &[Colour], reserved: &HashSet<Colour>) -> (Vec<Colour>, Vec<u8>) {
    let runs = || pixels.chunk_by(|a, b| a == b);
    let mut counts = HashMap::<Colour, usize>::new();
    runs().for_each(|run| *counts.entry(run[0]).or_default() += run.len());
    let mut colours: Vec<Colour> = counts.keys().copied().collect();
    colours.sort_by_cached_key(|colour| (!reserved.contains(colour), std::cmp::Reverse(counts[colour]), *colour));
    let palette = &colours[..colours.len().min(256)];
    let nearest = |colour: &Colour| {
        let distance =
            |other: &Colour| (0..3).map(|band| u32::from(colour[band].abs_diff(other[band])).pow(2)).sum::<u32>();
        (0..=u8::MAX).zip(palette).min_by_key(|(_, other)| distance(other)).map_or(0, |(index, _)| index)
    };
    let indices: HashMap<Colour, u8> = colours.iter().map(|colour| (*colour, nearest(colour))).collect();
    (palette.to_vec(), runs().flat_map(|run| std::iter::repeat_n(indices[&run[0]], run.len())).collect())
}
