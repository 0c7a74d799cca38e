//! Following a heap through a run, from each pause that stops the world to the next.

use std::sync::Arc;
use std::time::Duration;

use caroni::{Event, Heap};

use super::history::History;
use super::spans::{SpanLog, Spans};
use super::volumes::Meter;
use crate::record::Volumes;
use crate::stage::Mutex;

pub struct Watch {
    start: Duration,
    logs: Arc<Mutex<Option<Logs>>>,
}

struct Logs {
    history: History,
    meter: Meter,
    spans: Option<SpanLog>,
}

pub struct Seen {
    pub history: Vec<(f64, usize, usize)>,
    pub volumes: Option<Volumes>,
    pub spans: Spans,
}

impl Watch {
    pub fn start(heap: &Heap, spans: Option<SpanLog>) -> Watch {
        let start = heap.age();
        let logs = Logs { history: History::default(), meter: Meter::starting_at(start), spans };
        let logs = Arc::new(Mutex::new(Some(logs)));
        let watch = Watch { start, logs: Arc::clone(&logs) };
        heap.observe(move |event| {
            logs.lock().unwrap().iter_mut().for_each(|logs| logs.note(event))
        });
        watch
    }

    /// Ends a run that took this long.
    pub fn finish(self, wall: Duration) -> Seen {
        let logs = self.logs.lock().unwrap().take().expect("a watch finishes once");
        let run = self.start..self.start + wall;
        Seen {
            history: logs.history.since(self.start),
            volumes: logs.meter.finish(),
            spans: logs.spans.map(|spans| spans.finish(run)).unwrap_or_default(),
        }
    }
}

impl Logs {
    fn note(&mut self, event: &Event) {
        self.history.note(event);
        self.meter.note(event);
        self.spans.iter_mut().for_each(|spans| spans.note(event));
    }
}
