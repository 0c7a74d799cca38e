//! Every public item. The literals, the patterns and the matches are exhaustive.

use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::process::{Command, ExitCode};

use caroni_sim::heapsnapshot::{self, Node, ReadError, Reference, Snapshot};
use caroni_sim::record::{
    Collection, Collections, Distribution, FORMAT, HeapSizes, Machine, Outcome, Pauses, Phase,
    Phases, Record, SpaceSize, Span, Volumes, Worker,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, json};

use crate::{Home, assert_covers};

/// The binary is this and nothing else, so `commands` tests it.
const _: fn() -> ExitCode = caroni_sim::main;

fn plain<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>(value: T) -> T {
    value
}

fn stored<T>(value: T) -> T
where
    T: Clone + Serialize + DeserializeOwned,
    T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static,
{
    serde_json::from_value(json!(value.clone())).unwrap()
}

fn copied<T: Copy>(value: T) -> T {
    value
}

fn machine() -> Machine {
    stored(Machine {
        processor: String::from("Analytical Engine"),
        cores: 2usize,
        memory_bytes: 1u64 << 30,
        huge_pages: String::from("never"),
        os: String::from("Linux"),
        version: String::from("0.1.0"),
        debug_build: false,
        load: Some(0.5f64),
    })
}

#[test]
fn a_program_can_make_a_record_and_store_it() {
    let (ms, bytes, count) = (1.5f64, 4096usize, 3u64);
    let all = Distribution { count, total_ms: ms, p50_ms: ms, p99_ms: ms, max_ms: ms };
    let phase = copied(stored(Phase { blocking_ms: ms, background_ms: ms }));
    let span = Span { thread: "main".to_owned(), activity: "mark".to_owned(), start_ms: ms, ms };
    let space = copied(stored(SpaceSize { committed_bytes: bytes, used_bytes: bytes }));
    let record: caroni_sim::Record = stored(Record {
        format: FORMAT,
        workload: String::from("mine"),
        params: Map::from_iter([("depth".to_owned(), json!(4))]),
        config: Map::new(),
        machine: machine(),
        oversubscribed: false,
        result: stored(Outcome {
            checksum: u64::MAX,
            figures: Map::from_iter([("worst_ms".to_owned(), json!(ms))]),
        }),
        wall_ms: ms,
        cpu_ms: ms,
        peak_rss_bytes: Some(bytes),
        collections: copied(stored(Collections { minor: count, major: count, last_resort: count })),
        pauses: stored(Pauses {
            all: copied(stored(all)),
            time_to_safepoint_ms: ms,
            idle_ms: ms,
            by_kind: BTreeMap::from([("full".to_owned(), all)]),
            quantiles: vec![(0.5f64, ms)],
            thread_ms: ms,
        }),
        phases: copied(stored(Phases {
            scavenge: phase,
            mark: phase,
            sweep: phase,
            compact: Phase::default(),
        })),
        workers: vec![copied(stored(Worker {
            copied_objects: count,
            marked_objects: count,
            compacted_objects: count,
            steals: count,
            ephemeron_visits: count,
            busy_ms: ms,
            idle_ms: ms,
        }))],
        heap: stored(HeapSizes {
            limit_bytes: bytes,
            peak_committed_bytes: bytes,
            live_bytes: bytes,
            nursery_bytes: bytes,
            compacted_bytes: bytes,
            spaces: BTreeMap::from([("old".to_owned(), space)]),
            history: vec![(ms, bytes, bytes)],
        }),
        volumes: Some(copied(stored(Volumes {
            allocated_bytes: bytes,
            survived_bytes: bytes,
            promoted_bytes: bytes,
            mean_used_bytes: bytes,
            retained_bytes: Some(bytes),
        }))),
        utilization: vec![(ms, 0.5f64)],
        collection: Some(stored(Collection { kind: "full".to_owned(), spans: vec![stored(span)] })),
    });
    let expected = json!({
        "format": u32::from(FORMAT),
        "result": {"checksum": u64::MAX, "worst_ms": 1.5},
        "pauses": {"count": 3, "by_kind": {"full": {"max_ms": 1.5}}},
        "phases": {"compact": {"blocking_ms": 0.0}},
    });
    assert_covers(&json!(record), &expected);
}

#[test]
fn machines_are_alike_whatever_their_load() {
    assert!(machine().is_like(&Machine { load: None, ..machine() }));
    assert!(!machine().is_like(&Machine { cores: 4, ..machine() }));
    assert!(machine().to_string().contains("Analytical Engine"));
}

fn show(reference: Reference) -> String {
    match copied(plain(reference)) {
        Reference::Strong(target) => format!("strong {}", usize::from(target)),
        Reference::Weak(target) => format!("weak {}", usize::from(target)),
        Reference::Ephemeron { key, value } => format!("entry {key} {value}"),
    }
}

#[test]
fn a_snapshot_is_read_from_a_file_or_a_stream() {
    fn comparable<T: Eq>(a: T, b: T) -> bool {
        a == b
    }
    fn shared<T: Send + Sync>(value: T) -> T {
        value
    }

    let home = Home::new();
    let snapshot: Snapshot = plain(heapsnapshot::read(&home.path("app.heapsnapshot")).unwrap());
    let text = home.read("app.heapsnapshot");
    let streamed = heapsnapshot::read_from(text.as_bytes(), Path::new("stream")).unwrap();
    assert!(comparable(&snapshot, &streamed));

    let nodes: &[Node] = snapshot.nodes();
    let Node { id, size } = copied(plain(nodes[1]));
    assert_eq!((nodes.len(), id, size), (5, 3u64, 32u64));
    assert!(comparable(nodes[4], Node { id: 9, size: 0 }));
    let references = |node: usize| Vec::from_iter(shared(snapshot.references(node)).map(show));
    assert_eq!(references(0), ["strong 1", "strong 2", "weak 4"]);
    assert_eq!(references(1), ["entry 2 3"]);
    assert!(comparable(snapshot.references(0).next(), Some(Reference::Strong(1))));
    assert_eq!(snapshot.reachable(|_| false), vec![true, true, true, true, false]);
    assert_eq!(snapshot.reachable(|node: usize| node == 2), [true, true, false, false, false]);

    let error: ReadError = heapsnapshot::read_from(&b"{"[..], Path::new("torn")).unwrap_err();
    fn movable<T: Unpin>(value: T) -> T {
        value
    }
    let error: Box<dyn Error + Send + Sync> = movable(error).into();
    assert!(error.to_string().contains("torn") && error.to_string().contains("truncated"));
}

#[test]
fn after_exit_on_panic_any_threads_panic_ends_the_process_with_status_1() {
    const IS_CHILD: &str = "CARONI_CLIENT_PANICS";
    if std::env::var_os(IS_CHILD).is_some() {
        caroni_sim::exit_on_panic();
        return drop(std::thread::spawn(|| panic!("planted")).join());
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.arg("after_exit_on_panic").env(IS_CHILD, "").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("planted"));
}
