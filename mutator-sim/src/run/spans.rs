//! What a run keeps of the heap's timeline: when its pauses were, and all of the longest one.

use std::ops::Range;
use std::time::Duration;

use caroni::{Activity, Event, Heap, Span};

use super::utilization;
use crate::record::{self, Collection};
use crate::text::value::milliseconds;

/// A record keeps at most this many spans of its collection.
const MOST_SPANS: usize = 200;

pub struct SpanLog {
    heap: Heap,
    pauses: Vec<Range<Duration>>,
    longest: Option<(Event, Vec<Span>)>,
    /// Every span, if they are wanted.
    all: Option<Vec<Span>>,
}

#[derive(Default)]
pub struct Spans {
    pub utilization: Vec<(f64, f64)>,
    pub collection: Option<Collection>,
    pub all: Vec<Span>,
}

impl SpanLog {
    /// From here on, each span costs its thread a lock.
    pub fn start(heap: &Heap, keep_all: bool) -> Self {
        heap.record_timeline();
        let all = keep_all.then(Vec::new);
        SpanLog { heap: heap.clone(), pauses: Vec::new(), longest: None, all }
    }

    pub fn note(&mut self, event: &Event) {
        let spans = self.take();
        if self.longest.as_ref().is_none_or(|(longest, _)| event.pause > longest.pause) {
            self.longest = Some((*event, spans));
        }
    }

    pub fn finish(mut self, run: Range<Duration>) -> Spans {
        self.take();
        Spans {
            utilization: utilization::curve(self.pauses, run),
            collection: self.longest.map(|(event, spans)| collection(&event, spans)),
            all: self.all.unwrap_or_default(),
        }
    }

    fn take(&mut self) -> Vec<Span> {
        let spans = self.heap.take_timeline();
        let pauses = spans.iter().filter(|span| matches!(span.activity, Activity::Pause(_)));
        self.pauses.extend(pauses.map(|span| span.start..span.start + span.length));
        self.all.iter_mut().for_each(|all| all.extend_from_slice(&spans));
        spans
    }
}

fn collection(event: &Event, mut spans: Vec<Span>) -> Collection {
    spans.retain(|span| {
        event.start <= span.start && span.start + span.length <= event.start + event.pause
    });
    spans.sort_by_key(|span| std::cmp::Reverse(span.length));
    spans.truncate(MOST_SPANS);
    spans.sort_by_key(|span| span.start);
    let spans = spans.iter().map(|span| record::Span {
        thread: span.thread.name().unwrap_or_default().into(),
        activity: span.activity.to_string(),
        start_ms: milliseconds(span.start - event.start),
        ms: milliseconds(span.length),
    });
    Collection { kind: event.kind.to_string(), spans: spans.collect() }
}
