//! A window of 1 KiB messages, and the time that it takes to replace one.

use std::time::Instant;

use super::latencies::Latencies;
use super::{Outcome, Work};
use crate::object::{Layout, WORD};
use crate::params::Params;

const MESSAGE: Layout = Layout { references: 0, raw_words: 1024 / WORD };

pub fn prepare(params: &mut Params) -> Work {
    let window = params.number("window", 200_000, 1..=Layout::MAX_COUNT);
    let count = params.number("count", 1_000_000, 0..=1_000_000_000_000);
    Box::new(move |heap| {
        let ring = heap.alloc_array(Layout { references: window, raw_words: 0 });
        heap.push(ring);
        // One step ends where the next begins, so no stall can fall between two readings.
        let (mut latencies, mut start) = (Latencies::new(), Instant::now());
        for i in 0..count {
            let (message, fill) = (heap.alloc(MESSAGE, []), u64::from_ne_bytes([i as u8; _]));
            (0..MESSAGE.raw_words).for_each(|index| message.set_word(index, fill));
            heap.set(heap.peek(), i % window, Some(message));
            let end = Instant::now();
            latencies.record(end - start);
            start = end;
        }
        let messages = (0..window).filter_map(|slot| heap.peek().get(slot));
        let checksum = messages.map(|message| message.word(0) & 0xff).sum();
        Outcome { checksum, figures: latencies.figures() }
    })
}
