//! The threads that run on a heap, and stopping them.

mod attached;
mod fork;
mod job;
mod local;
mod presence;
mod registration;
mod registry;
mod safepoint;
mod sleepers;
mod world;

pub use attached::Attached;
pub use fork::{AT_WORK, Owner};
pub use job::Job;
pub use local::Local;
pub use presence::Presence;
pub use registration::Registration;
pub use safepoint::Safepoint;
pub use world::StoppedWorld;

use self::registry::Registry;
use crate::error::VerifyError;
use crate::platform::Platform;
use crate::sync::thread::ThreadId;
use crate::sync::{Arc, Mutex, OnceLock, lock};

pub struct Threads {
    pub mutators: Registry,
    pub safepoint: Safepoint,
    /// That of the background markers, which a layout change does not stop.
    pub marker_safepoint: Safepoint,
    /// The mutators that are parked within a call to the heap, so that no stop names them as late.
    away: Mutex<Vec<ThreadId>, lock::Registry>,
    pub owner: Arc<Owner>,
    /// What the verifier has found. Set in a pause, and read by the mutators that it releases.
    broken: OnceLock<VerifyError>,
}

impl Threads {
    pub fn new(platform: &Platform) -> Threads {
        let (mutators, safepoint, marker_safepoint, away, broken) = Default::default();
        let owner = Arc::new(Owner::new(platform));
        Threads { mutators, safepoint, marker_safepoint, away, owner, broken }
    }

    /// Panics, and makes every other mutator panic before it touches the heap again.
    pub fn declare_broken(&self, error: VerifyError) -> ! {
        panic!("{}", self.broken.get_or_init(|| error))
    }

    pub fn is_broken(&self) -> bool {
        self.broken.get().is_some()
    }

    pub fn check_intact(&self) {
        if let Some(error) = self.broken.get() {
            panic!("{error}");
        }
    }
}
