//! Addresses, the reservation that they lie in, and the side tables that describe it.

mod address;
mod arena;
mod bitmap;
mod books;
mod cards;
mod commit;
mod free_pages;
mod huge_pages;
mod lookahead;
mod nodes;
mod page;
mod page_cache;
mod reservation;
mod salts;
mod side_table;
mod stretches;
#[cfg(all(test, target_os = "linux"))]
mod tests;

pub use address::{Address, LINE_BYTES, LINE_WORDS, WORD_BYTES};
pub use arena::{Arena, Run};
pub use bitmap::{Bitmap, set_bits};
pub use cards::Cards;
pub use lookahead::Lookahead;
pub use page::{
    PAGE_BYTES, PAGE_WORDS, Page, PageInfo, PageKind, PageKinds, SLOT_SETS, ZONE_SHIFT, ZONE_WORDS,
};
pub use page_cache::PageCache;
pub use reservation::default_limit;
pub use salts::Salts;
