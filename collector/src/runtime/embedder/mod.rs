//! What the embedder ties to objects: finalisers, foreign values and memory outside the heap.

pub mod backlog;
mod borrowed;
pub mod external;
pub mod finalizers;
pub mod foreign;

pub use backlog::{NewRecords, Urgency};
pub use borrowed::Borrowed;
pub use external::Charge;
pub use finalizers::{Finalizers, RecordKind};
pub use foreign::{Met, Trace, Tracer};

use self::backlog::Backlog;
use self::external::Account;
use self::finalizers::Records;
use crate::sync::Arc;

#[derive(Default)]
pub struct Embedder {
    pub records: Arc<Records>,
    pub backlog: Backlog,
    pub external: Account,
}
