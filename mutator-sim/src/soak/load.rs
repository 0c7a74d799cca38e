//! Workloads at sizes that take a fraction of a second. Each checks its own answer.

use rand::Rng;
use rand::seq::IndexedRandom;

pub const KIB: u64 = 1 << 10;
pub const MIB: u64 = 1 << 20;

/// A workload with its parameters, and rough sizes for all its mutators together.
pub struct Load {
    /// As on a command line.
    pub words: String,
    /// The most bytes that are reachable at once.
    pub live: u64,
    /// All that it allocates.
    pub objects: u64,
    pub bytes: u64,
}

impl Load {
    pub fn draw(rng: &mut impl Rng, mutators: u64) -> Load {
        if rng.random_ratio(3, 4) { churn(rng, mutators) } else { other(rng, mutators) }
    }
}

/// A number from `low` to `high`, with every order of magnitude as likely as any other.
pub fn spread(rng: &mut impl Rng, low: u64, high: u64) -> u64 {
    let exponent = rng.random_range((low as f64).ln()..=(high as f64).ln());
    (exponent.exp().round() as u64).clamp(low, high)
}

pub fn pick<T: Copy>(rng: &mut impl Rng, choices: &[T]) -> T {
    *choices.choose(rng).expect("there is a choice")
}

fn churn(rng: &mut impl Rng, mutators: u64) -> Load {
    let (live, rounds) = (spread(rng, 64, 6 * KIB) * KIB, spread(rng, 4, 40));
    let round = spread(rng, 400, 8000) / mutators;
    let (ops, exact, steer) = (rounds * round, spread(rng, 1, 16), pick(rng, &[0, 0, 2, 10, 60]));
    Load {
        words: format!("churn ops={ops} live={live} round={round} exact={exact} steer={steer}"),
        // The graph grows until a rendezvous cuts it back.
        live: live.min(200 * ops * mutators) + 200 * round * mutators,
        objects: ops * mutators / 2,
        bytes: 200 * ops * mutators,
    }
}

/// Each mutator runs the whole of one of these, so more mutators get a smaller one.
fn other(rng: &mut impl Rng, mutators: u64) -> Load {
    let size = spread(rng, 256 * KIB, 4 * MIB) / mutators;
    let depth = u64::from((size / 64).ilog2());
    let (words, live, bytes, object_bytes) = match rng.random_range(0..13) {
        0 => (format!("binary-trees depth={depth}"), 96 << depth, (300 * depth) << depth, 24),
        1 => {
            let words = format!("gcbench depth={depth} array={}", size / 64);
            (words, 64 << depth, (100 * depth) << depth, 32)
        }
        2 => (format!("splay keys={} runs=10", size / 6000), size, size + 5 * MIB, 48),
        3 => (format!("ring window={} count={}", size / KIB, size / 128), size, 8 * size, KIB),
        4 => (format!("requests live={size} turnover=4 rate=100000"), size, 8 * size, 40),
        5 => {
            let (idle, work) = (pick(rng, &["on", "off"]), size / (32 * KIB));
            let words = format!("frames idle={idle} frames=40 fps=500 work={work} scene={size}");
            (words, 2 * size, 8 * size, 32)
        }
        6 => {
            let shape = pick(rng, &["tree", "scattered", "list", "array"]);
            (format!("graph shape={shape} nodes={}", size / 32), size, size, 24)
        }
        7 => (format!("ephemerons n={}", size / 48), size, size, 24),
        8 => (format!("cache entries={} steps={}", size / 108, size / 16), size, 7 * size, 50),
        9 => (format!("sort n={} rounds=6", size / 48), size, 2 * size, 16),
        10 => (format!("queue length={} count={}", size / 24, size / 3), size, 8 * size, 24),
        11 => (format!("lru entries={} steps={}", size / 100, size / 8), size, 6 * size, 44),
        _ => {
            // Its mutators divide the work, so it is as large as all of theirs.
            let (keys, updates) = (mutators * size / 68, mutators * size / 4);
            (format!("shared-map keys={keys} updates={updates}"), size, 7 * size, 24)
        }
    };
    let bytes = bytes * mutators;
    Load { words, live: live * mutators, objects: bytes / object_bytes, bytes }
}
