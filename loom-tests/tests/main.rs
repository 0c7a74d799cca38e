//! Models of the collector's protocols. Each calls the functions that ship, and loom runs it under
//! every schedule within a bound. `docs/models.md` lists them.

mod bare;
mod checker;
mod miniature;
mod scene;
mod variant;

mod barrier;
mod bell;
mod black_allocation;
mod blocks;
mod cards;
mod chase_lev;
mod code;
mod compaction;
mod compiled;
mod copying;
mod cycle;
mod evacuation;
mod finalizers;
mod forwarding;
mod gang;
mod identity;
mod image;
mod jobs;
mod lanes;
mod layout_change;
mod litmus;
mod logging;
mod mark_bits;
mod marking;
mod old_buffer;
mod orderings;
mod plans;
mod publication;
mod region;
mod remembered;
mod retirement;
mod roots;
mod safepoint;
mod shapes;
mod sweeping;
mod typed;
mod weak;
mod worklist;
mod young_weak;
