//! The collector's behaviour, as seen through its public API.

mod fixture;
mod process;

mod access;
#[cfg(target_os = "linux")]
mod affinity;
mod barrier;
mod bulk;
mod callbacks;
mod clones;
mod code;
mod compaction;
mod compiled;
mod cycle;
mod edges;
mod exhaustion;
mod external;
mod finalizer_backlog;
mod finalizers;
mod foreign_tracing;
mod fork;
mod free_memory;
mod generations;
mod identity;
mod idle;
mod images;
mod jobs;
mod large;
mod last_resort;
mod layout;
mod limits;
mod marking_barrier;
mod marking_threads;
mod mechanisms;
mod moving;
mod options;
mod other_heaps;
mod pinning;
mod plans;
mod pretenuring;
mod read_only;
mod returning;
mod roots;
mod safepoints;
#[cfg(thread_sanitizer)]
mod sanitizer;
mod scopes;
mod shapes;
mod snapshot;
mod spaces;
mod structure;
mod sweeping;
#[cfg(target_os = "linux")]
mod systems;
mod tracing;
mod typed;
mod unwinding;
mod weak;
mod young_weak;
