//! A second way of storing columns must serve every method as the dense one does.

use ndarray::Array2;
use st2e::data::{DesignMatrix, Levelled, Source};
use st2e::ensemble::{Field, Job};
use st2e::linalg::{Matrix, Rows};
use st2e::method::Plan;
use st2e::model::{Problem, Sample};

use crate::reference::{linear_problem, stream};

/// Genotypes in a byte each, centred and scaled as they are read.
struct Bytes {
    genotypes: Array2<i8>,
}

impl DesignMatrix for Bytes {
    fn width(&self) -> usize {
        self.genotypes.ncols()
    }

    fn observations(&self) -> usize {
        self.genotypes.nrows()
    }

    fn read<'a>(&'a self, columns: &'a [u32], buffer: &'a mut Matrix) -> Rows<'a> {
        buffer.reshape(columns.len(), self.observations());
        for (k, &column) in columns.iter().enumerate() {
            let mut values = self.genotypes.column(column as usize).mapv(f64::from);
            values -= values.mean().unwrap();
            values /= values.dot(&values).sqrt();
            buffer[k].copy_from_slice(values.as_slice().unwrap());
        }
        Rows::all(buffer)
    }
}

const PATHS: &str = r#""kind": "paths", "criterion": "bic", "ebic_gamma": 0, "kappa": 4,
    "group_fraction": 0.2, "max_candidates": 50, "rows": {"kind": "all"}"#;
const SPARSE: &str = r#"{"kind": "sparse", "largest_group": 2, "pool": 8, "patience": 1,
    "most_added": 4, "relaxed_penalty": 0.5, "penalty_factor": 1, "size_inflation": 0.01,
    "perturbation": 2, "working_set": 20, "scans": 3}"#;

#[test]
fn compact_columns_give_the_dense_result() {
    let mut stream = stream(8);
    let genotypes = Array2::from_shape_simple_fn((90, 70), || stream.below(3) as i8);
    let x = genotypes.mapv(f64::from);
    let y: Vec<f64> = x.rows().into_iter().map(|x| x[3] - x[66] + 3.0 * stream.uniform()).collect();
    let problem = || linear_problem(&Source::of_matrix(x.view()), y.clone(), true);
    let (dense, data) = (problem(), problem().data);
    let Sample::Linear(mut sample) = Sample::new(&data, None) else { unreachable!() };
    sample.columns = Box::new(Bytes { genotypes });
    let compact = Problem::with_whole(data, Sample::Linear(sample));

    let plans = [
        format!(r#"{{{PATHS}, "search": {{"kind": "paper"}}, "variables": {{"kind": "all"}}}}"#),
        format!(r#"{{{PATHS}, "search": {SPARSE}, "variables": {{"kind": "all"}}}}"#),
        format!(
            r#"{{{PATHS}, "search": {SPARSE}, "variables": {{"kind": "screened", "count": 9}}}}"#
        ),
        r#"{"kind": "stability", "penalties": [0.3, 0.1], "weakness": 0.5}"#.to_owned(),
    ];
    for plan in plans {
        let sums = |problem: &Problem| {
            let job = Job { members: 0..6, time_limit: None, keep_members: false };
            let fields = Plan::parse(&plan).unwrap().run(problem, 1, &job).unwrap();
            fields.into_iter().find(|(name, _)| *name == "sums").unwrap().1
        };
        let expected = sums(&dense);
        assert!(matches!(&expected, Field::Int64(sums) if sums[3] > 0), "{plan}");
        assert_eq!(sums(&compact), expected, "{plan}");
    }
}

#[test]
fn sums_by_level_are_those_of_the_dense_columns() {
    let (mut stream, n) = (stream(3), 403);
    let variables = [0..1, 1..31, 31..33, 33..40, 40..54, 54..62];
    let mut dense = Matrix::from_fn(62, n, |_, _| stream.normal());
    for columns in [1..31, 33..40, 40..54] {
        let levels: Vec<usize> = (0..n).map(|_| stream.below(columns.len() + 1)).collect();
        for column in columns {
            let values = dense[column].to_vec();
            dense[column].iter_mut().zip(&levels).for_each(|(x, &level)| *x = values[level]);
        }
    }
    let whole = Levelled::boxed(dense.clone(), variables.into_iter());
    let vectors = Matrix::from_fn(5, n, |_, _| stream.uniform());
    // Out of order, and with only a part of one factor.
    let picks: Vec<u32> = (40..62).chain(0..37).collect();
    let sums = |design: &dyn DesignMatrix, columns: &[u32]| {
        let (size, buffer) = (columns.len(), &mut Matrix::default());
        let (mut combination, mut scores) = (vec![1.0; n], vec![0.0; size]);
        let (mut gram, mut products) = (Matrix::zeros(size, size), Matrix::zeros(5, size));
        design.add_combination(columns, &vectors[1][..size], &mut combination, buffer);
        design.scores(columns, &vectors[2], &mut scores, buffer);
        design.weighted_gram(columns, &vectors[0], &mut gram);
        design.products_of(columns, Rows::all(&vectors), &mut products, buffer);
        gram.mirror();
        [&combination, &scores, gram.values(), products.values()].concat()
    };
    let (expected, selected) = (sums(&dense, &picks), whole.select(&picks));
    for (design, columns) in [(&whole, picks), (&selected, selected.every_column())] {
        assert!(design.has_large_factor(&columns));
        let found = sums(design.as_ref(), &columns);
        assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-10));
    }
}
