//! An animation: the same work in every frame, a deadline for it, and idle time until the next.
//!
//! A frame computes without allocating once its steps are done, until its own time, which leaves out
//! pauses, is a fixed share of the period. So the slack is the same on a fast machine as on a slow one.

use std::time::Duration;

use caroni::typed::Typed;
use caroni::{Mutator, OutOfMemory};

use super::documents::{self, Draws, Model, Store};
use super::timing::{median_ms, rest, spin_until};
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload, trees};
use crate::error::Error;
use crate::stage::Instant;
use crate::text::value::milliseconds;

pub const DEFINITION: Definition = Definition {
    name: "frames",
    help: "Animates a scene at a fixed frame rate; reports missed deadlines",
    params: &[
        Param::new("idle", "on", Kind::Switch, "Offer the rest of each frame to the collector"),
        Param::new("frames", "300", Kind::Count(1..=10_000_000), "Frames drawn"),
        Param::new("fps", "60", Kind::Count(1..=1_000_000), "Frames a second"),
        Param::new("work", "250", Kind::Count(1..=1_000_000), "Steps in a frame"),
        Param::new(
            "load",
            "0.88",
            Kind::Number(0.0..=1.0),
            "The share of a period that a frame's own work fills",
        ),
        Param::new("scene", "32M", Kind::Size, "Long-lived data, built first"),
    ],
    figure: Some(FRAME_GC_MS),
    revision: 3,
    scaling: Scaling::Weak,
    prepare,
};

const FRAME_GC_MS: &str = "frame_gc_ms";

/// An effect is a document that lives for this many frames.
const EFFECT_FRAMES: u64 = 10;
/// A step reads this many documents of the scene, and replaces the last of them.
const READS: u32 = 8;
/// It also builds and drops a tree this deep.
const SCRATCH_DEPTH: u32 = 6;

struct Frames {
    idle: bool,
    frames: u64,
    period: Duration,
    load: f64,
    work: u64,
    documents: u64,
    seed: u64,
}

/// What one mutator animates.
struct World<'s, 'h> {
    scene: Store<'s, 'h>,
    effects: Store<'s, 'h>,
    draws: Draws,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Frames {
        idle: setup.params.switch("idle"),
        frames: setup.params.count("frames"),
        period: Duration::from_secs(1) / setup.params.count("fps") as u32,
        load: setup.params.number("load"),
        work: setup.params.count("work"),
        documents: documents::count_in("scene", setup.params.size("scene"))?,
        seed: setup.seed,
    }))
}

impl Workload for Frames {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.typed(|m| self.run_typed(m, team))
    }

    fn expected(&self) -> Option<u64> {
        let (mut scene, mut effects) = (Model::new(self.documents), Model::new(self.effects()));
        let mut draws = Draws::new(self.seed);
        (0..self.documents).for_each(|key| scene.put(key, draws.stamp()));
        let mut read = 0;
        for step in 0..self.frames * self.work {
            let mut key = 0;
            for _ in 0..READS {
                key = draws.key(self.documents);
                read += scene.glance(key);
            }
            scene.put(key, draws.stamp());
            let effect = step % self.effects();
            read += effects.glance(effect) + trees::size(SCRATCH_DEPTH);
            effects.put(effect, draws.stamp());
        }
        Some(read + scene.sum() + effects.sum())
    }
}

impl Frames {
    fn run_typed(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        m.scope(|m, scope| {
            let mut world = World {
                scene: Store::new(m, scope)?,
                effects: Store::new(m, scope)?,
                draws: Draws::new(self.seed),
            };
            for key in 0..self.documents {
                world.scene.put(m, key, world.draws.stamp())?;
            }
            m.untyped(|m| team.meet(m));

            m.untyped(|m| team.checkpoint(m));
            let before = m.heap().stats();
            let (mut read, mut missed, mut times) = (0, 0, Vec::new());
            let mut start = Instant::now();
            for frame in 0..self.frames {
                let (begun, paused) = (Instant::now(), paused_so_far(m));
                read += self.draw(m, &mut world, frame)?;
                let loaded = begun + self.period.mul_f64(self.load) + (paused_so_far(m) - paused);
                m.untyped(|m| spin_until(m, loaded));
                let (end, deadline) = (Instant::now(), start + self.period);
                times.push(end - start);
                if end > deadline {
                    missed += 1;
                } else {
                    m.untyped(|m| rest(m, deadline, self.idle));
                }
                // A rest that overruns is charged to the next frame, but a late frame is not.
                start = deadline.max(end);
            }
            let after = m.heap().stats();
            let blocked = after.pauses.total() - before.pauses.total();
            let idle = after.idle_time - before.idle_time;

            let kept = world.scene.sum(m, self.documents) + world.effects.sum(m, self.effects());
            let worst = times.iter().copied().max().map(milliseconds);
            Ok(Outcome::new(read + kept)
                .with("missed", missed)
                .with("major_collections", after.major_collections - before.major_collections)
                .with("idle_gc_ms", milliseconds(idle))
                .with(FRAME_GC_MS, milliseconds(blocked - idle))
                .with("p50_ms", median_ms(times))
                .with("worst_ms", worst))
        })
    }

    /// How many effects are alive at once.
    fn effects(&self) -> u64 {
        EFFECT_FRAMES * self.work
    }

    /// One frame's work. Returns the sum of what it read.
    fn draw<'h>(
        &self,
        m: &mut Typed<'h>,
        world: &mut World<'_, 'h>,
        frame: u64,
    ) -> Result<u64, OutOfMemory> {
        let World { scene, effects, draws } = world;
        let mut read = 0;
        for step in frame * self.work..(frame + 1) * self.work {
            let mut key = 0;
            for _ in 0..READS {
                key = draws.key(self.documents);
                read += scene.glance(m, key);
            }
            scene.put(m, key, draws.stamp())?;
            let effect = step % self.effects();
            read += effects.glance(m, effect);
            effects.put(m, effect, draws.stamp())?;
            read += trees::count(trees::build(m, SCRATCH_DEPTH)?);
        }
        Ok(read)
    }
}

fn paused_so_far(m: &Mutator) -> Duration {
    m.heap().stats().pauses.total()
}
