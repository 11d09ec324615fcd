use super::{Record, Sum};

/// Of both signs, over 120 binary orders of magnitude.
fn terms() -> Vec<f64> {
    (0..5000).map(|i| (f64::from(i) * 1.7).sin() * 2.0_f64.powi(i * 37 % 120 - 70)).collect()
}

fn sum(terms: &[f64]) -> Sum {
    terms.iter().copied().collect()
}

#[test]
fn neither_order_nor_grouping_changes_a_bit() {
    let mut terms = terms();
    let (expected, plain) = (sum(&terms).get(), terms.iter().sum::<f64>());
    assert!((expected - plain).abs() < 1e-12 * plain.abs());
    terms.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
    assert_ne!(terms.iter().sum::<f64>(), plain);
    for size in [1, 7, 1000, 5000] {
        let (mut local, mut in_lanes) = (Sum::default(), Sum::default());
        terms.chunks(size).for_each(|part| local += sum(part));
        terms.as_chunks::<8>().0.iter().for_each(|&lanes| in_lanes.deposit(lanes));
        let ranks = terms.chunks(size).map(|part| Record::sum(&sum(part))).reduce(Record::merged).unwrap();
        assert_eq!([local.get(), in_lanes.get(), ranks.value()], [expected; 3]);
        terms.reverse();
    }
}

#[test]
fn small_terms_outlast_large_ones_that_cancel() {
    assert_eq!(sum(&[1e18, 1.0, -1e18]).get(), 1.0);
    for term in [0.0, -0.1, 3e-270, 7e290] {
        assert_eq!(sum(&[term]).get(), term);
    }
}

#[test]
fn terms_that_are_not_finite_show() {
    assert!(sum(&[1.0, f64::NAN, 2.0]).get().is_nan());
    assert!(sum(&[f64::INFINITY, f64::NEG_INFINITY]).get().is_nan());
    assert_eq!(sum(&[1.0, f64::MIN]).get(), f64::NEG_INFINITY);
}
