//! Means of runs, with 95% confidence intervals.
//!
//! The tests' values are from SciPy.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// One figure from each of one or more independent runs.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub mean: f64,
    pub(super) count: f64,
    /// The standard error of the mean, which one run does not give.
    pub(super) error: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// The ends of its 95% interval.
    pub interval: Option<[f64; 2]>,
}

impl Sample {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values = Vec::from_iter(values);
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let error = (count > 1.0).then(|| (squares / (count - 1.0) / count).sqrt());
        mean.is_finite().then_some(Sample { mean, count, error })
    }

    /// The mean, with Student's interval.
    pub fn estimate(self) -> Estimate {
        let margin = self.error.map(|error| error * critical_value(self.count - 1.0));
        let interval = margin.map(|margin| [self.mean - margin, self.mean + margin]);
        Estimate { value: self.mean, interval }
    }
}

impl Estimate {
    pub fn exact(value: f64) -> Self {
        Estimate { value, interval: None }
    }

    /// Whether its interval leaves this value out.
    pub fn excludes(self, value: f64) -> bool {
        self.interval.is_some_and(|[low, high]| value < low || high < value)
    }

    /// `rising` must keep the order of its arguments.
    pub fn map(self, rising: impl Fn(f64) -> f64) -> Self {
        Estimate { value: rising(self.value), interval: self.interval.map(|ends| ends.map(rising)) }
    }
}

pub(super) fn student(freedom: f64) -> StudentsT {
    StudentsT::new(0.0, 1.0, freedom).expect("there is a degree of freedom")
}

pub(super) fn critical_value(freedom: f64) -> f64 {
    student(freedom).inverse_cdf(0.975)
}

#[cfg(test)]
pub mod tests {
    use super::*;

    pub const SLOW: [f64; 5] = [102.0, 98.0, 110.0, 95.0, 105.0];

    #[track_caller]
    pub fn assert_near(estimate: Estimate, expected: [f64; 3]) {
        let [low, high] = estimate.interval.unwrap();
        let mut pairs = [low, estimate.value, high].into_iter().zip(expected);
        assert!(pairs.all(|(ours, theirs)| (ours - theirs).abs() < 1e-5), "{estimate:?}");
    }

    /// `stats.t.interval(0.95, n - 1, mean, stats.sem(values))`
    #[test]
    fn a_mean_has_students_interval() {
        assert_near(Sample::of(SLOW).unwrap().estimate(), [94.706875, 102.0, 109.293125]);
        assert_near(Sample::of([1.0, 3.0]).unwrap().estimate(), [-10.706205, 2.0, 14.706205]);
        let many = Sample::of((0..10_000).map(f64::from)).unwrap();
        assert_near(many.estimate(), [4942.911034, 4999.5, 5056.088966]);
    }

    #[test]
    fn one_run_gives_no_interval_and_none_gives_no_mean() {
        assert_eq!(Sample::of([7.0]).unwrap().estimate(), Estimate::exact(7.0));
        assert!(Sample::of([]).is_none());
    }
}
