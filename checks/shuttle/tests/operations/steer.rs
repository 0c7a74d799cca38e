//! Calls that drive the collector, or let it run.

use std::time::Duration;

use caroni_shuttle::Mutator;
use caroni_shuttle::layers::sync::Instant;
use shuttle::thread;

use super::Done;
use crate::actor::Actor;
use crate::dice::pick;

pub fn scavenge(m: &mut Mutator, _: &Actor<'_>) -> Done {
    m.scavenge();
    Ok(())
}

pub fn start_marking(m: &mut Mutator, _: &Actor<'_>) -> Done {
    m.start_marking();
    Ok(())
}

pub fn finish_marking(m: &mut Mutator, _: &Actor<'_>) -> Done {
    m.finish_marking();
    Ok(())
}

pub fn collect(m: &mut Mutator, _: &Actor<'_>) -> Done {
    m.collect();
    Ok(())
}

pub fn memory_pressure(m: &mut Mutator, _: &Actor<'_>) -> Done {
    m.memory_pressure();
    Ok(())
}

/// The pacer chooses what to do, by the logical clock.
pub fn idle(m: &mut Mutator, _: &Actor<'_>) -> Done {
    m.idle(Instant::now() + Duration::from_micros(pick(&[110, 200, 1000])));
    Ok(())
}

pub fn park(m: &mut Mutator, _: &Actor<'_>) -> Done {
    m.park(thread::yield_now);
    Ok(())
}

pub fn poll(m: &mut Mutator, _: &Actor<'_>) -> Done {
    m.poll();
    Ok(())
}
