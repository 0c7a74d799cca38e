//! One figure over another, with a 95% interval that is never negative.
//!
//! Two runs of one round were close in time, so dividing them cancels most of the drift in the
//! machine's speed. All is worked out on logarithms, so that swapping the two inverts the interval.

use std::collections::HashMap;

use itertools::Itertools;
use statrs::distribution::ContinuousCDF;

use super::sample::{Estimate, Sample, critical_value, student};
use crate::store::Round;

/// From this many rounds on, a fifth of them is set aside at each end.
const TRIMMED_FROM: usize = 10;

/// A figure from each of some runs.
pub type ByRound = Vec<(Option<Round>, f64)>;

#[derive(Clone, Copy, Debug)]
pub struct Ratio {
    value: f64,
    noise: Option<Noise>,
    /// The rounds that it comes from. With none, it is a ratio of means of runs that took no turns.
    pub rounds: usize,
}

/// The standard error of the logarithm, and its degrees of freedom.
#[derive(Clone, Copy, Debug)]
struct Noise {
    error: f64,
    freedom: f64,
}

impl Ratio {
    /// Round by round, if the two have rounds in common.
    pub fn of(above: &ByRound, below: &ByRound) -> Option<Ratio> {
        let mean = |figures: &ByRound| Sample::of(figures.iter().map(|&(_, figure)| figure));
        match &pairs(above, below)[..] {
            [] => Ratio::of_means(mean(above)?, mean(below)?),
            pairs if pairs.as_flattened().iter().all(|&figure| figure > 0.0) => {
                Some(Ratio::of_logarithms(pairs.iter().map(|[a, b]| (a / b).ln()).collect()))
            }
            pairs => Ratio::of_sums(pairs),
        }
    }

    /// Tukey and McLaughlin's trimmed mean. A shared machine stalls a run now and then, and a few
    /// such rounds would otherwise decide both the ratio and its interval.
    fn of_logarithms(mut logs: Vec<f64>) -> Ratio {
        logs.sort_by(f64::total_cmp);
        let rounds = logs.len();
        let aside = if rounds >= TRIMMED_FROM { rounds / 5 } else { 0 };
        let kept = &logs[aside..rounds - aside];
        let (count, least, most) = (kept.len() as f64, kept[0], kept[kept.len() - 1]);
        // Those set aside count towards the spread as the nearest that is kept.
        let spread = Sample::of(logs.iter().map(|log| log.clamp(least, most)));
        let noise = spread.and_then(|it| it.error).map(|error| {
            let scale = (rounds * (rounds - 1)) as f64 / (count * (count - 1.0));
            Noise { error: error * scale.sqrt(), freedom: count - 1.0 }
        });
        Ratio { value: (kept.iter().sum::<f64>() / count).exp(), noise, rounds }
    }

    /// For figures that may be zero, such as counts of missed deadlines. By the delta method.
    fn of_sums(pairs: &[[f64; 2]]) -> Option<Ratio> {
        let [above, below] = [0, 1].map(|side| pairs.iter().map(|pair| pair[side]).sum::<f64>());
        let (value, rounds) = (above / below, pairs.len());
        let residuals = Sample::of(pairs.iter().map(|[a, b]| a / above - b / below));
        let noise = residuals
            .and_then(|it| it.error)
            .map(|error| Noise { error: error * rounds as f64, freedom: rounds as f64 - 1.0 });
        (above >= 0.0 && below > 0.0).then_some(Ratio { value, noise, rounds })
    }

    /// Of independent runs, where both means are positive. Unlike Fieller's, this interval stays
    /// bounded for a few noisy runs.
    pub fn of_means(above: Sample, below: Sample) -> Option<Ratio> {
        let noise =
            |it: Sample| Some(Noise { error: it.error? / it.mean, freedom: it.count - 1.0 });
        let noise = Noise::of_sum([above, below].map(noise));
        let value = above.mean / below.mean;
        (above.mean > 0.0 && below.mean > 0.0).then_some(Ratio { value, noise, rounds: 0 })
    }

    /// Of ratios from different runs. Its interval is for these very workloads, not for others.
    pub fn geometric_mean(ratios: &[Ratio]) -> Option<Ratio> {
        let value = Sample::of(ratios.iter().map(|ratio| ratio.value.ln()))?.mean.exp();
        let noise = Noise::of_sum(ratios.iter().map(|ratio| ratio.noise));
        let noise = noise.map(|sum| Noise { error: sum.error / ratios.len() as f64, ..sum });
        Some(Ratio { value, noise, rounds: ratios.iter().map(|ratio| ratio.rounds).min()? })
    }

    pub fn estimate(self) -> Estimate {
        let factor = self.noise.map(|noise| (noise.error * critical_value(noise.freedom)).exp());
        let interval = factor.map(|factor| [self.value / factor, self.value * factor]);
        Estimate { value: self.value, interval }
    }

    /// The chance of a ratio this far from 1 if the two are truly equal.
    pub fn p_value(self) -> Option<f64> {
        self.noise.map(|Noise { error, freedom }| match self.value.ln().abs() {
            0.0 => 1.0,
            distance => 2.0 * student(freedom).sf(distance / error),
        })
    }
}

impl Noise {
    /// Of independent terms, after Welch and Satterthwaite.
    fn of_sum(terms: impl IntoIterator<Item = Option<Noise>>) -> Option<Noise> {
        let terms: Vec<Noise> = terms.into_iter().collect::<Option<_>>()?;
        let variance: f64 = terms.iter().map(|term| term.error.powi(2)).sum();
        let weights: f64 = terms.iter().map(|term| term.error.powi(4) / term.freedom).sum();
        // Runs that all agree make it 0/0, and any value will do.
        Some(Noise { error: variance.sqrt(), freedom: (variance.powi(2) / weights).max(1.0) })
    }
}

/// The two figures of each round that both have. There are none if a round comes twice, as it does
/// where files of the first release were joined.
pub fn pairs(above: &ByRound, below: &ByRound) -> Vec<[f64; 2]> {
    let rounds = |figures: &ByRound| figures.iter().filter_map(|&(round, _)| round).all_unique();
    if !rounds(above) || !rounds(below) {
        return Vec::new();
    }
    let below: HashMap<_, _> = below.iter().filter_map(|&(round, b)| Some((round?, b))).collect();
    above.iter().filter_map(|&(round, a)| Some([a, *below.get(&round?)?])).collect()
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_pcg::Pcg64;

    use super::super::sample::tests::{SLOW, assert_near};
    use super::*;

    const FAST: [f64; 3] = [61.0, 55.0, 58.0];

    fn ratio(above: &[f64], below: &[f64]) -> Option<Ratio> {
        Ratio::of_means(Sample::of(above.to_vec())?, Sample::of(below.to_vec())?)
    }

    fn paired(above: &[f64], below: &[f64]) -> Ratio {
        let by_round =
            |figures: &[f64]| (0..).map(|it| Some((7, it))).zip(figures.to_vec()).collect();
        Ratio::of(&by_round(above), &by_round(below)).unwrap()
    }

    /// `stats.ttest_ind(equal_var=False)` of `values / mean + log(mean)`, and `exp` of its interval.
    #[test]
    fn a_ratio_has_welchs_interval_on_a_logarithmic_scale() {
        let speedup = ratio(&SLOW, &FAST).unwrap();
        assert_near(speedup.estimate(), [1.586659, 1.758621, 1.949220]);
        assert!((speedup.p_value().unwrap() - 4.255406e-5).abs() < 1e-10);
    }

    #[test]
    fn one_run_gives_no_interval() {
        assert_eq!(ratio(&SLOW, &[51.0]).unwrap().estimate(), Estimate::exact(2.0));
        assert_eq!(ratio(&SLOW, &[51.0]).unwrap().p_value(), None);
    }

    #[test]
    fn runs_that_all_agree_leave_no_doubt() {
        let doubled = ratio(&[4.0, 4.0], &[2.0, 2.0]).unwrap();
        assert_near(doubled.estimate(), [2.0, 2.0, 2.0]);
        assert_eq!(doubled.p_value(), Some(0.0));
        assert_eq!(ratio(&[2.0, 2.0], &[2.0, 2.0]).unwrap().p_value(), Some(1.0));
    }

    #[test]
    fn there_is_no_ratio_to_or_from_zero() {
        assert!(ratio(&SLOW, &[0.0, 0.0]).is_none());
        assert!(ratio(&[0.0, 0.0], &SLOW).is_none());
    }

    #[test]
    fn drift_that_slows_both_runs_of_a_round_cancels() {
        assert_near(paired(&[1.0, 2.0, 4.0], &[4.0, 8.0, 16.0]).estimate(), [0.25; 3]);
    }

    #[test]
    fn runs_of_different_experiments_are_not_paired() {
        let of = |id| vec![(Some((id, 0)), 1.0), (Some((id, 1)), 2.0)];
        assert_eq!([1, 2].map(|id| Ratio::of(&of(1), &of(id)).unwrap().rounds), [2, 0]);
    }

    /// The logarithms are 0, 1 and 2, so their mean is 1 ± 4.302653 / √3.
    #[test]
    fn a_few_rounds_have_students_interval_on_a_logarithmic_scale() {
        let logs = paired(&[0.0, 1.0, 2.0].map(f64::exp), &[1.0; 3]).estimate().map(f64::ln);
        assert_near(logs, [-1.484138, 1.0, 3.484138]);
    }

    /// Those that are kept are 3 to 8. With the others moved to those ends, the squares about the
    /// mean add up to 42.5, so the margin is 2.570582 √(42.5 / 30).
    #[test]
    fn of_many_rounds_the_extremes_do_not_count() {
        let logs = [-50.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 70.0];
        let logs = paired(&logs.map(f64::exp), &[1.0; 10]).estimate().map(f64::ln);
        assert_near(logs, [2.440397, 5.5, 8.559603]);
    }

    #[test]
    fn a_figure_that_is_sometimes_zero_has_the_ratio_of_its_sums() {
        let Estimate { value, interval } = paired(&[0.0, 1.0, 2.0], &[4.0, 3.0, 5.0]).estimate();
        assert!(value == 0.25 && interval.is_some_and(|[low, high]| 0.0 < low && high > 0.25));
        assert_eq!(paired(&[0.0, 0.0], &[4.0, 3.0]).estimate(), Estimate::exact(0.0));
    }

    #[test]
    fn a_geometric_mean_is_surer_than_its_parts() {
        let parts = [[1.0, 4.0], [4.0, 16.0]].map(|above| paired(&above, &[1.0; 2]));
        // Each logarithm has the error ln 2, so their mean has ln 2 / √2, with two degrees of freedom.
        let logs = Ratio::geometric_mean(&parts).unwrap().estimate().map(f64::log2);
        assert_near(logs, [2.0 - 3.042435, 2.0, 2.0 + 3.042435]);
    }

    /// On a simulated machine whose runs vary by a tenth, and of which one in five is half as slow again.
    #[test]
    fn one_interval_in_twenty_misses_the_truth() {
        let mut rng = Pcg64::seed_from_u64(1);
        for rounds in [3, 5, 9, 10, 14, 30] {
            let mut time =
                || rng.random_range(0.9..1.1) * if rng.random_bool(0.2) { 1.5 } else { 1.0 };
            let mut side = || Vec::from_iter((0..rounds).map(|_| time()));
            let wrong = (0..2000).filter(|_| paired(&side(), &side()).estimate().excludes(1.0));
            assert!((40..130).contains(&wrong.count()), "{rounds} rounds");
        }
    }
}
