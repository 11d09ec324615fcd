use super::*;

enum Site {}

/// Every operation of a [`Real`], on `len` values.
#[inline(always)]
fn exercise<V: Real>(input: &Array<Site>, len: u32) -> (Vec<Scalar>, f64, f64) {
    let (mut output, mut sum, mut greatest) = (input.map(|_| 7.0), Sum::default(), Greatest::default());
    let mut step = 0;
    while step < len as usize {
        let [here, next] = [0, 1].map(|first| Index::new(first, len, step, len + 1, 0));
        let (a, b, lanes) = (V::load(input, here), V::load(input, next), len as usize - step);
        let value = (a - b).if_positive(a.minmod(b) * 3.0, -a / (b * b).sqrt().max(V::splat(0.5))) + b.within(a.abs());
        value.store(&mut output, here, lanes);
        sum.add(a, lanes);
        greatest.add(value, lanes);
        step += V::LANES;
    }
    (output.to_vec(), sum.get(), greatest.get())
}

#[test]
fn every_width_gives_the_same_values_and_stores_no_lane_past_the_end() {
    for (len, aligned) in (1..40).flat_map(|len| [(len, true), (len, false)]) {
        // Powers of two, so that nothing is rounded in either precision.
        let input: Array<Site> = (0..=len).map(|i| [1.0, -2.0, 0.25, 4.0, 0.0, -0.5, -8.0][i as usize % 7]).collect();
        let vector = with_lanes!(
            Width::best(aligned),
            V::run(
                #[inline(always)]
                || exercise::<V>(&input, len)
            )
        );
        assert_eq!(vector, exercise::<f64>(&input, len));
        assert_eq!(vector.0[len as usize], 7.0);
    }
}

#[test]
fn a_trace_names_each_array_once_and_changes_none() {
    let (from, mut to, mut found) = (Array::<Site>::zeros(4), Array::<Site>::zeros(4), Vec::new());
    let at = |tag| Index::new(0, 4, 0, 4, tag);
    let mut kernel =
        || (trace::Trace::load(&from, at(0)) + trace::Trace::load(&from, at(2)) + 1.0).store(&mut to, at(1), 4);
    trace::trace(&mut kernel, &mut |array, tags| found.push((array, tags)));
    assert_eq!(found, [(from.as_ptr(), 0b101), (to.as_ptr(), 0b010)]);
    assert_eq!(to[0], 0.0);
}

#[test]
fn a_pool_hands_out_what_has_come_back() {
    let pool = Pool::<Site>::new(100);
    let (first, second) = (pool.take(), pool.take());
    let address = first.as_ptr();
    assert_ne!(address, second.as_ptr());
    drop(first);
    assert_eq!(pool.take().as_ptr(), address);
}
