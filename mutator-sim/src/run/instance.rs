//! A heap, with a workload that is ready to run on it.

use std::sync::Arc;

use caroni::{Heap, Options, Sizing};

use crate::error::Error;
use crate::request::Plan;
use crate::workloads::{Setup, Workload};

#[derive(Clone)]
pub struct Instance {
    pub heap: Heap,
    pub workload: Arc<dyn Workload>,
}

/// As `Options::validate`, but a refusal names the flag that mends it.
pub fn validate(options: &Options) -> Result<(), Error> {
    if matches!(options.sizing, Sizing::Fixed) && options.heap_limit.is_none() {
        let remedy = "give one with --heap, or choose another sizing";
        return Err(Error::Usage(format!("sizing=fixed grows to the heap limit; {remedy}")));
    }
    Ok(options.validate()?)
}

pub fn new_heap(options: Options) -> Result<Heap, Error> {
    validate(&options)?;
    Ok(Heap::new(options)?)
}

/// Makes the heap and reads the workload's input: all that can refuse a plan before it runs.
pub fn prepare(plan: &Plan) -> Result<Instance, Error> {
    Instance::on(new_heap(plan.options.clone())?, plan)
}

impl Instance {
    fn on(heap: Heap, plan: &Plan) -> Result<Instance, Error> {
        let setup =
            Setup { params: &plan.params, heap: &heap, seed: plan.seed, mutators: plan.mutators };
        let workload =
            (plan.workload.prepare)(&setup).map_err(|error| error.in_heap(&heap))?.into();
        Ok(Instance { heap, workload })
    }

    /// Leaves nothing of an iteration but a warm heap, and prepares the next.
    pub fn renewed(self, plan: &Plan) -> Result<Instance, Error> {
        let Instance { heap, workload } = self;
        drop(workload);
        let mut m = heap.attach()?;
        m.collect();
        // A census waits for the sweep, which would otherwise count towards the next iteration.
        m.census(|_| {});
        heap.reset_stats();
        drop(m);
        Instance::on(heap, plan)
    }
}
