//! A workload that waits at its checkpoint, on a thread of its own, to have its heap looked at.

use std::mem;
use std::time::Duration;

use caroni::{Compaction, Mutator};

use crate::error::{Error, NO_PANIC};
use crate::request::Request;
use crate::run::{Instance, prepare};
use crate::stage::{
    mpsc::{self, Sender},
    thread,
};
use crate::workloads::{Probe, Team};

pub struct Specimen {
    probes: Sender<Probe>,
}

impl Specimen {
    /// Returns once the workload has come to its checkpoint. It stays there until the process ends.
    pub fn grow(request: &Request, gc_threads: usize) -> Result<Specimen, Error> {
        let mut plan = request.resolve()?;
        // Compaction would change the layout from one marking to the next.
        (plan.options.gc_threads, plan.options.compaction) = (gc_threads, Compaction::Off);
        let Instance { heap, workload } = prepare(&plan)?;
        let ((probes, inbox), (arrive, arrived)) = (mpsc::channel::<Probe>(), mpsc::channel());
        probes.send(Box::new(move |_| _ = arrive.send(()))).expect("the inbox is open");
        let mutator = thread::Builder::new()
            .spawn(move || workload.run(&mut heap.attach()?, &Team::probed(inbox)));
        let mutator =
            mutator.map_err(|error| Error::Usage(format!("cannot start a mutator: {error}")))?;
        if arrived.recv().is_err() {
            mutator.join().expect(NO_PANIC)?;
            return Err(Error::Usage(format!(
                "{} has no checkpoint at which to look",
                plan.workload.name
            )));
        }
        mem::forget(probes.clone());
        Ok(Specimen { probes })
    }

    pub fn probe<R: Send + 'static>(
        &self,
        probe: impl FnOnce(&mut Mutator) -> R + Send + 'static,
    ) -> R {
        let (reply, replied) = mpsc::channel();
        self.probes.send(Box::new(move |m| _ = reply.send(probe(m)))).expect("the workload waits");
        replied.recv().expect(NO_PANIC)
    }

    /// The marking phase of one full collection, with the sweeps before and after it kept apart.
    pub fn time_marking(&self) -> Duration {
        self.probe(|m| {
            let before = m.heap().stats().mark.blocking;
            m.collect();
            m.census(|_| {});
            m.heap().stats().mark.blocking - before
        })
    }
}
