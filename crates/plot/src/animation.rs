//! Pictures in sequence, as a GIF that repeats.

use std::path::Path;

use gif::{Encoder, Frame, Repeat};

use super::canvas::{Canvas, Drawn, Image};

/// Fewer frames than this make no animation.
pub const FEWEST_FRAMES: usize = 3;
/// In hundredths of a second: how long a whole pass should take, the limits for one frame, and the rest on the last.
const PASS: usize = 600;
const DELAYS: [usize; 2] = [8, 60];
const REST: usize = 150;

/// Saves the `count` pictures that `draw` makes, one at a time. They must be of one size.
pub fn save(path: &Path, count: usize, mut draw: impl FnMut(usize) -> Drawn<Canvas>) -> Drawn {
    let mut encoder = None;
    for index in 0..count {
        let Image { width, height, palette, indices } = draw(index)?.finished();
        let (width, height) = (u16::try_from(width)?, u16::try_from(height)?);
        let encoder = match &mut encoder {
            Some(encoder) => encoder,
            None => {
                let encoder = encoder.insert(Encoder::new(Vec::new(), width, height, &[])?);
                encoder.set_repeat(Repeat::Infinite)?;
                encoder
            }
        };
        let delay = if index + 1 == count { REST } else { (PASS / count).clamp(DELAYS[0], DELAYS[1]) } as u16;
        let frame = Frame::from_palette_pixels(width, height, indices, palette.into_flattened(), None);
        encoder.write_frame(&Frame { delay, ..frame })?;
    }
    Ok(std::fs::write(path, encoder.ok_or("there is no picture")?.into_inner()?)?)
}
