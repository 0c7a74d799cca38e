//! Who runs next.

use shuttle::scheduler::{PctScheduler, RandomScheduler, Schedule, Scheduler, Task, TaskId};

/// One more than the times that PCT demotes the running thread in a schedule.
const DEPTHS: [usize; 4] = [3, 10, 30, 100];

/// The mean number of steps between a random schedule's choices of a thread.
const STINTS: [u64; 4] = [1, 4, 16, 64];

/// Even seeds are random, and odd ones PCT, which stalls a thread for long at a few points.
pub fn for_seed(seed: u64, schedules: usize) -> Box<dyn Scheduler + Send> {
    let variant = (seed / 2) as usize;
    if seed.is_multiple_of(2) {
        let random = RandomScheduler::new_from_seed(seed, schedules);
        Box::new(InStints { random, stint: STINTS[variant % STINTS.len()] })
    } else {
        Box::new(PctScheduler::new_from_seed(seed, DEPTHS[variant % DEPTHS.len()], schedules))
    }
}

/// Choosing at every step would almost never fit a whole operation between two steps of a marker.
struct InStints {
    random: RandomScheduler,
    stint: u64,
}

impl Scheduler for InStints {
    fn new_execution(&mut self) -> Option<Schedule> {
        self.random.new_execution()
    }

    fn next_task(&mut self, ready: &[&Task], last: Option<TaskId>, yields: bool) -> Option<TaskId> {
        let can_go_on = !yields && ready.iter().any(|task| Some(task.id()) == last);
        if can_go_on && !self.random.next_u64().is_multiple_of(self.stint) {
            return last;
        }
        self.random.next_task(ready, last, yields)
    }

    fn next_u64(&mut self) -> u64 {
        self.random.next_u64()
    }
}
