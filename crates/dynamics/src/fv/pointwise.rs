//! The loop around a plain function of one cell's numbers, such as a closure or a forcing.

use std::cell::Cell;

use gea_simd::vectorised;

/// Consecutive values of an array.
pub type Values<'a> = &'a [Cell<f64>];

/// Results wait on the stack, where the compiler can see that they overlap no input.
const CHUNK: usize = 64;

/// Sets the first `len` of `outputs` to `function` of `inputs`. It must be `#[inline(always)]`.
#[inline(always)]
pub fn pointwise<const I: usize, const O: usize>(
    len: usize,
    inputs: &[Values; I],
    outputs: [Values; O],
    function: impl Fn([f64; I]) -> [f64; O],
) {
    vectorised(
        #[inline(always)]
        || {
            let mut results = [[0.0; CHUNK]; O];
            for start in (0..len).step_by(CHUNK) {
                let count = CHUNK.min(len - start);
                let mut windows = *inputs;
                for window in &mut windows {
                    *window = &window[start..][..count];
                }
                for i in 0..count {
                    let mut arguments = [0.0; I];
                    for input in 0..I {
                        arguments[input] = windows[input][i].get();
                    }
                    let values = function(arguments);
                    for output in 0..O {
                        results[output][i] = values[output];
                    }
                }
                for (output, results) in outputs.iter().zip(&results) {
                    output[start..][..count].iter().zip(results).for_each(|(slot, &value)| slot.set(value));
                }
            }
        },
    );
}
