//! Which thread runs next on the host, and which core each has in the machine.
//!
//! The thread whose clock is furthest behind runs next. It may then get a [`QUANTUM`] ahead of the others,
//! but whatever they could notice the order of, it does only in its *turn*: while none is behind it.
//!
//! A thread that wakes takes the core that it had, or else the nearest idle one. If there is none it joins
//! one queue, and threads take turns by time slices.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use std::iter;

use rustc_hash::FxHashMap;

use crate::{Cores, Machine, Picoseconds, microseconds};

const QUANTUM: Picoseconds = 500_000;

/// The thread that is running on the host.
#[derive(Clone, Copy, Default)]
pub struct Running {
    pub thread: usize,
    pub core: usize,
    pub now: Picoseconds,
    /// Up to when it is its turn, and up to when it may run at all.
    pub turn_ends: Picoseconds,
    pub quantum_ends: Picoseconds,
}

#[derive(Default)]
struct Thread {
    has_core: bool,
    /// The one that it has, or had last.
    core: usize,
    /// Those that it may run on, unless that is all.
    allowed: Option<Vec<usize>>,
    has_ended: bool,
    /// When it got that core, and when its time slice is over.
    since: Picoseconds,
    slice_ends: Picoseconds,
    /// Only the event with this number counts: a call overtakes a time-out.
    event: u64,
    /// What it sleeps on. It stays set if nobody calls.
    asleep_on: Option<usize>,
    timed_out: bool,
}

impl Thread {
    fn may_use(&self, core: usize) -> bool {
        self.allowed.as_ref().is_none_or(|allowed| allowed.contains(&core))
    }
}

pub struct Scheduler {
    pub running: Running,
    threads: Vec<Thread>,
    /// When a thread is to go on, the event's number, and the thread.
    events: BinaryHeap<Reverse<(Picoseconds, u64, usize)>>,
    last_event: u64,
    is_busy: Vec<bool>,
    waiting_for_core: VecDeque<usize>,
    sleepers: FxHashMap<usize, VecDeque<usize>>,
    /// Of the stays on a core that have ended.
    cpu_time: Picoseconds,
    cores: Cores,
    call: Picoseconds,
    wake: Picoseconds,
    time_slice: Picoseconds,
}

impl Scheduler {
    pub fn new(machine: &Machine) -> Scheduler {
        let (running, threads, events, waiting_for_core, sleepers) = Default::default();
        Scheduler {
            running,
            threads,
            events,
            last_event: 0,
            is_busy: vec![false; machine.cores.count()],
            waiting_for_core,
            sleepers,
            cpu_time: 0,
            cores: machine.cores,
            call: microseconds(machine.system.call_us),
            wake: microseconds(machine.system.wake_us),
            time_slice: microseconds(machine.system.time_slice_us),
        }
    }

    /// In the running thread's turn. As under Linux, the new one starts where there are fewest others.
    pub fn spawn(&mut self) -> usize {
        let Cores { sockets, groups_per_socket, .. } = self.cores;
        let mut on_core = vec![0; self.is_busy.len()];
        let (mut in_group, mut on_socket) =
            (vec![0; sockets * groups_per_socket], vec![0; sockets]);
        for &Thread { core, .. } in self.threads.iter().filter(|thread| !thread.has_ended) {
            on_core[core] += 1;
            in_group[self.cores.group_of(core)] += 1;
            on_socket[self.cores.socket_of(core)] += 1;
        }
        let load = |&core: &usize| {
            (
                on_socket[self.cores.socket_of(core)],
                in_group[self.cores.group_of(core)],
                on_core[core],
            )
        };
        let core = (0..self.is_busy.len()).min_by_key(load).expect("a machine has a core");
        self.threads.push(Thread { core, ..Thread::default() });
        self.call(self.threads.len() - 1);
        self.threads.len() - 1
    }

    fn call(&mut self, thread: usize) {
        self.running.now += self.call;
        self.schedule(thread, self.running.now + self.wake);
    }

    fn schedule(&mut self, thread: usize, time: Picoseconds) {
        self.last_event += 1;
        self.threads[thread].event = self.last_event;
        self.events.push(Reverse((time, self.last_event, thread)));
        self.running.turn_ends = self.running.turn_ends.min(time);
        self.running.quantum_ends = self.running.quantum_ends.min(time + QUANTUM);
    }

    /// Makes the thread that is furthest behind the running one. `None` if all are asleep for good.
    pub fn next(&mut self) -> Option<usize> {
        loop {
            let Reverse((now, event, thread)) = self.events.pop()?;
            if self.threads[thread].event != event {
                continue;
            }
            if let Some(key) = self.threads[thread].asleep_on.take() {
                self.threads[thread].timed_out = true;
                self.sleepers.entry(key).or_default().retain(|&other| other != thread);
            }
            if !self.threads[thread].has_core {
                let Some(core) = self.idle_core_for(thread) else {
                    self.waiting_for_core.push_back(thread);
                    continue;
                };
                self.give(core, thread, now);
            }
            self.running = Running { thread, core: self.threads[thread].core, now, ..self.running };
            self.set_ends();
            return Some(thread);
        }
    }

    fn set_ends(&mut self) {
        let next = self.events.peek().map_or(Picoseconds::MAX, |&Reverse((time, ..))| time);
        let slice_ends = self.threads[self.running.thread].slice_ends;
        self.running.turn_ends = next;
        self.running.quantum_ends = next.saturating_add(QUANTUM).min(slice_ends);
    }

    fn idle_core_for(&self, thread: usize) -> Option<usize> {
        let (own, count) = (&self.threads[thread], self.is_busy.len());
        let mut idle = (0..count)
            .map(|step| (own.core + step) % count)
            .filter(|&core| !self.is_busy[core] && own.may_use(core));
        let first = idle.next()?;
        let nearest = || {
            iter::once(first).chain(idle).min_by_key(|&core| self.cores.distance(own.core, core))
        };
        if first == own.core { Some(first) } else { nearest() }
    }

    fn give(&mut self, core: usize, thread: usize, now: Picoseconds) {
        self.is_busy[core] = true;
        let own = &mut self.threads[thread];
        (own.has_core, own.core, own.since, own.slice_ends) =
            (true, core, now, now + self.time_slice);
    }

    /// The place in the queue of the first thread that could use the running one's core.
    fn successor(&self) -> Option<usize> {
        self.waiting_for_core
            .iter()
            .position(|&thread| self.threads[thread].may_use(self.running.core))
    }

    fn leave_core(&mut self) {
        let Running { thread, core, now, .. } = self.running;
        self.cpu_time += now - self.threads[thread].since;
        (self.threads[thread].has_core, self.is_busy[core]) = (false, false);
        if let Some(next) = self.successor().and_then(|place| self.waiting_for_core.remove(place)) {
            self.give(core, next, now);
            self.schedule(next, now + self.call);
        }
    }

    /// Tells whether the running thread must be suspended, to let others catch up or have its core.
    pub fn wait_for_turn(&mut self) -> bool {
        let Running { thread, now, turn_ends, .. } = self.running;
        if now > turn_ends {
            self.schedule(thread, now);
            return true;
        }
        now >= self.threads[thread].slice_ends && {
            self.threads[thread].slice_ends = now + self.time_slice;
            self.set_ends();
            self.offer_core()
        }
    }

    /// In the running thread's turn. Tells whether another has taken its core, so that it must be suspended.
    pub fn offer_core(&mut self) -> bool {
        let is_wanted = self.successor().is_some();
        if is_wanted {
            self.leave_core();
            self.schedule(self.running.thread, self.running.now);
        }
        is_wanted
    }

    /// In the running thread's turn, after which it must be suspended.
    pub fn sleep(&mut self, key: Option<usize>, patience: Option<Picoseconds>) {
        let Running { thread, now, .. } = self.running;
        self.leave_core();
        let own = &mut self.threads[thread];
        (own.asleep_on, own.timed_out, own.event) = (key, false, 0);
        key.inspect(|&key| self.sleepers.entry(key).or_default().push_back(thread));
        patience.inspect(|patience| self.schedule(thread, now + patience + self.wake));
    }

    pub fn timed_out(&self) -> bool {
        self.threads[self.running.thread].timed_out
    }

    /// In the running thread's turn, which pays for each of the sleepers that it calls.
    pub fn wake(&mut self, key: usize, most: usize) {
        let Some(mut sleepers) = self.sleepers.remove(&key) else { return };
        for thread in sleepers.drain(..most.min(sleepers.len())) {
            self.threads[thread].asleep_on = None;
            self.call(thread);
        }
        if !sleepers.is_empty() {
            self.sleepers.insert(key, sleepers);
        }
    }

    /// In the running thread's turn. Tells the cores that it could use before, and whether it has had to leave
    /// its own, so that it must be suspended.
    pub fn confine(&mut self, cores: &[usize]) -> (Vec<usize>, bool) {
        let Running { thread, core, now, .. } = self.running;
        let before = self.threads[thread].allowed.replace(cores.into());
        let must_move = !cores.contains(&core);
        if must_move {
            self.leave_core();
            self.schedule(thread, now + self.call + self.wake);
        }
        (before.unwrap_or_else(|| (0..self.is_busy.len()).collect()), must_move)
    }

    /// In the running thread's last turn.
    pub fn end(&mut self) {
        self.leave_core();
        self.threads[self.running.thread].has_ended = true;
    }

    /// In the running thread's turn.
    pub fn cpu_time(&self) -> Picoseconds {
        let on_cores = self.threads.iter().filter(|thread| thread.has_core);
        self.cpu_time
            + on_cores.map(|it| self.running.now.saturating_sub(it.since)).sum::<Picoseconds>()
    }
}
