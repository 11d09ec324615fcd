//! Means over time in each cell, by the trapezoidal rule over every step.

use std::collections::BTreeMap;

use gea_mesh::{Description, Fields, Mesh, Restartable};

use super::selection::Selection;

/// Starts the names of the integrals in a checkpoint.
const INTEGRAL: &str = "integral_";
const SINCE: &str = "integrals_since";

pub struct Means {
    selection: Selection,
    /// The means, then the variances if they are wanted.
    descriptions: Vec<Description>,
    /// For each of those, the integral of the field or of its square.
    integrals: Vec<Vec<f64>>,
    /// When the window under way began.
    since: Option<f64>,
    /// The latest state, and its time.
    latest: (Vec<Vec<f64>>, f64),
}

impl Means {
    pub fn new(selection: Selection, has_variances: bool) -> Self {
        let fields = selection.descriptions();
        let variances = fields.iter().filter(|_| has_variances).map(|field| Description {
            name: format!("{}_variance", field.name),
            units: squared(&field.units),
            long_name: format!("variance of {}", field.long_name),
            standard_name: None,
        });
        let descriptions = Vec::from_iter(fields.iter().cloned().chain(variances));
        let integrals = vec![Vec::new(); descriptions.len()];
        Self { selection, descriptions, integrals, since: None, latest: (Vec::new(), 0.0) }
    }

    /// When the window under way began, if there is one.
    pub fn since(&self) -> Option<f64> {
        self.since
    }

    /// Starts a window with the present state.
    pub fn begin(&mut self, solver: &dyn Fields, time: f64) {
        self.resume(solver, time);
        self.integrals.fill(vec![0.0; self.latest.0[0].len()]);
        self.since = Some(time);
    }

    /// Goes on with a window that a checkpoint has restored.
    pub fn resume(&mut self, solver: &dyn Fields, time: f64) {
        let fields = self.selection.of(solver);
        let values = |field: &Description| fields.values(&field.name).expect("the field is described");
        self.latest = (fields.descriptions().iter().map(values).collect(), time);
    }

    /// Drops the window under way.
    pub fn cancel(&mut self) {
        self.since = None;
    }

    /// Adds the step that has ended at `time`.
    pub fn add_step(&mut self, solver: &dyn Fields, time: f64) {
        let (fields, half_step) = (self.selection.of(solver), (time - self.latest.1) / 2.0);
        let (means, squares) = self.integrals.split_at_mut(self.latest.0.len());
        for (index, (field, before)) in fields.descriptions().iter().zip(&mut self.latest.0).enumerate() {
            let now = fields.values(&field.name).expect("the field is described");
            let ends = || before.iter().zip(&now);
            means[index].iter_mut().zip(ends()).for_each(|(sum, (a, b))| *sum += half_step * (a + b));
            if let Some(squares) = squares.get_mut(index) {
                squares.iter_mut().zip(ends()).for_each(|(sum, (a, b))| *sum += half_step * (a * a + b * b));
            }
            *before = now;
        }
        self.latest.1 = time;
    }

    /// The means of the window so far, which must have had a step.
    pub fn on<'a>(&'a self, mesh: &'a Mesh) -> impl Fields + 'a {
        Averaged { means: self, mesh }
    }

    fn mean(&self, index: usize) -> impl Iterator<Item = f64> {
        let length = self.latest.1 - self.since.unwrap_or_default();
        self.integrals[index].iter().map(move |integral| integral / length)
    }

    fn integral_names(&self) -> impl Iterator<Item = String> {
        self.descriptions.iter().map(|field| format!("{INTEGRAL}{}", field.name))
    }

    fn integral_named(&self, name: &str) -> Option<usize> {
        self.integral_names().position(|own| own == name)
    }
}

/// `m s-1` gives `m2 s-2`.
fn squared(units: &str) -> String {
    let square = |factor: &str| {
        let base = factor.trim_end_matches(|sign: char| sign.is_ascii_digit() || sign == '-');
        let exponent = factor[base.len()..].parse::<i32>().unwrap_or(1);
        if base.is_empty() { factor.to_owned() } else { format!("{base}{}", 2 * exponent) }
    };
    Vec::from_iter(units.split_whitespace().map(square)).join(" ")
}

struct Averaged<'a> {
    means: &'a Means,
    mesh: &'a Mesh,
}

impl Fields for Averaged<'_> {
    fn mesh(&self) -> &Mesh {
        self.mesh
    }

    fn descriptions(&self) -> &[Description] {
        &self.means.descriptions
    }

    fn values(&self, name: &str) -> Option<Vec<f64>> {
        let (means, index) = (self.means, self.descriptions().iter().position(|field| field.name == name)?);
        let variance = |(square, mean): (f64, f64)| (square - mean * mean).max(0.0);
        Some(match index.checked_sub(means.latest.0.len()) {
            Some(of) => means.mean(index).zip(means.mean(of)).map(variance).collect(),
            None => means.mean(index).collect(),
        })
    }

    fn values_at(&self, name: &str, cells: &[usize]) -> Option<Vec<f64>> {
        self.values(name).map(|values| cells.iter().map(|&cell| values[cell]).collect())
    }
}

/// All that a checkpoint holds for each cell: the solver's state, and the integrals of the window under way.
pub struct WithMeans<'a> {
    pub solver: &'a mut dyn Restartable,
    pub means: Option<&'a mut Means>,
}

impl WithMeans<'_> {
    fn under_way(&self) -> Option<&Means> {
        self.means.as_deref().filter(|means| means.since.is_some())
    }
}

impl Fields for WithMeans<'_> {
    fn mesh(&self) -> &Mesh {
        self.solver.mesh()
    }

    fn descriptions(&self) -> &[Description] {
        self.solver.descriptions()
    }

    fn values(&self, name: &str) -> Option<Vec<f64>> {
        self.solver.values(name)
    }

    fn values_at(&self, name: &str, cells: &[usize]) -> Option<Vec<f64>> {
        self.solver.values_at(name, cells)
    }
}

impl Restartable for WithMeans<'_> {
    fn saved_arrays(&self) -> Vec<String> {
        let integrals = self.under_way().into_iter().flat_map(Means::integral_names);
        self.solver.saved_arrays().into_iter().chain(integrals).collect()
    }

    fn accepted_arrays(&self) -> Vec<String> {
        let integrals = self.means.as_deref().into_iter().flat_map(Means::integral_names);
        self.solver.accepted_arrays().into_iter().chain(integrals).collect()
    }

    fn save(&self, name: &str) -> Vec<f64> {
        let integral = self.under_way().and_then(|means| Some(means.integrals[means.integral_named(name)?].clone()));
        integral.unwrap_or_else(|| self.solver.save(name))
    }

    fn restore(&mut self, name: &str, values: &[f64]) {
        match self.means.as_deref_mut().and_then(|means| Some((means.integral_named(name)?, means))) {
            Some((index, means)) => means.integrals[index] = values.to_vec(),
            None => self.solver.restore(name, values),
        }
    }

    fn saved_numbers(&self) -> BTreeMap<String, f64> {
        let since = self.under_way().and_then(Means::since).map(|since| (SINCE.to_owned(), since));
        self.solver.saved_numbers().into_iter().chain(since).collect()
    }

    fn resume(&mut self, numbers: &BTreeMap<String, f64>) {
        self.solver.resume(numbers);
        if let Some(means) = &mut self.means {
            means.since = numbers.get(SINCE).copied().filter(|_| means.integrals.iter().all(|it| !it.is_empty()));
        }
    }
}
