//! `--timeline`: the spans of a run in Chrome's trace format, which Perfetto opens.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use std::time::Duration;

use caroni::Span;
use itertools::Itertools;
use serde_json::json;

use crate::error::Error;
use crate::stage::thread::Thread;

/// How every timeline starts.
const OPENING: &str = r#"{"displayTimeUnit":"ms","traceEvents":["#;

pub struct TimelineFile<'a> {
    path: &'a Path,
    file: File,
}

impl<'a> TimelineFile<'a> {
    /// Before the run, so that a bad path costs none. What the file holds stays until the run ends.
    pub fn open(path: &'a Path) -> Result<Self, Error> {
        refuse_other_contents(path).map_err(|error| refuse(path, &error))?;
        let file = File::options().create(true).write(true).truncate(false).open(path);
        Ok(TimelineFile { path, file: file.map_err(|error| refuse(path, &error))? })
    }

    pub fn write(self, title: &str, spans: &[Span]) -> Result<(), Error> {
        self.write_events(title, spans).map_err(|error| refuse(self.path, &error))
    }

    fn write_events(&self, title: &str, spans: &[Span]) -> io::Result<()> {
        if self.file.metadata()?.is_file() {
            self.file.set_len(0)?;
        }
        let mut out = BufWriter::new(&self.file);
        let threads = spans.iter().map(|span| &span.thread).unique_by(|thread| thread.id());
        let threads: Vec<&Thread> = threads.sorted_by_key(|thread| thread.name()).collect();
        let process = json!({"ph": "M", "pid": 1, "name": "process_name", "args": {"name": title}});
        write!(out, "{OPENING}\n{process}")?;
        for (track, thread) in (1..).zip(&threads) {
            let name = thread.name().unwrap_or("mutator");
            write!(
                out,
                ",\n{}",
                json!({"ph": "M", "pid": 1, "tid": track, "name": "thread_name", "args": {"name": name}})
            )?;
        }
        let tracks: rustc_hash::FxHashMap<_, usize> =
            threads.iter().map(|thread| thread.id()).zip(1..).collect();
        let micros = |time: Duration| time.as_nanos() as f64 / 1e3;
        for span in spans {
            let event = json!({
                "ph": "X",
                "pid": 1,
                "tid": tracks[&span.thread.id()],
                "name": span.activity.to_string(),
                "ts": micros(span.start),
                "dur": micros(span.length),
            });
            write!(out, ",\n{event}")?;
        }
        writeln!(out, "\n]}}")?;
        out.flush()
    }
}

/// A slip of the hand must not cost a snapshot, or any other file.
fn refuse_other_contents(path: &Path) -> io::Result<()> {
    let mut start = Vec::new();
    if path.is_file() {
        File::open(path)?.take(OPENING.len() as u64).read_to_end(&mut start)?;
    }
    if OPENING.as_bytes().starts_with(&start) {
        return Ok(());
    }
    Err(io::Error::other("it holds something else; name another file, or remove it"))
}

fn refuse(path: &Path, error: &io::Error) -> Error {
    Error::Usage(format!("cannot write the timeline to {}: {error}", path.display()))
}
