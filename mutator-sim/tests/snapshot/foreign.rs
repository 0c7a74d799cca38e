//! A file of another format is called what it is, with the way to a snapshot.

use serde_json::{Value, json};

use crate::refusals::is_refused;
use crate::sample::{Sample, gzip};

/// As it is, gzipped, cut short, and as an editor or a script would write it again.
#[track_caller]
fn json_is_named(mut json: Value, what: &str) {
    let text = json.to_string();
    is_refused(&text, what);
    is_refused(gzip(&text), what);
    is_refused(&text[..text.len() - 1], what);
    json.sort_all_objects();
    let pretty = format!("\u{feff}{json:#}");
    is_refused(Vec::from_iter(pretty.encode_utf16().flat_map(u16::to_le_bytes)), what);
}

#[test]
fn javascriptcores_format_is_named_with_the_way_to_v8s() {
    for (kind, node) in [("Inspector", json!([0, 0, 0, 0])), ("GCDebugging", json!([0, "0x0"]))] {
        let snapshot = json!({
            "version": 3, "type": kind, "nodes": node, "nodeClassNames": ["<root>"],
            "edges": vec![0; 20_000], "edgeTypes": ["Internal"], "edgeNames": [],
        });
        json_is_named(snapshot.clone(), "JavaScriptCore (Safari, Bun)");
        is_refused(snapshot.to_string(), "Bun.generateHeapSnapshot('v8')");
    }
}

#[test]
fn profiles_and_other_heaps_in_json_are_named() {
    let frame = json!({"functionName": "(root)", "scriptId": "0"});
    let profile = json!({"nodes": [{"id": 1, "callFrame": frame}], "samples": [1]});
    let event = json!({"ph": "P", "name": "ProfileChunk", "args": {"cpuProfile": profile}});
    let mut early = Sample::varied();
    early.node_fields = vec!["type", "name", "id", "self_size", "edges_index"];
    for (json, what) in [
        (profile, "a CPU profile"),
        (json!({"head": {"functionName": "(root)", "hitCount": 0}}), "a CPU profile"),
        (json!({"head": {"callFrame": frame, "selfSize": 0}}), "an allocation profile"),
        (json!({"traceEvents": [event]}), "a performance trace"),
        (json!([event]), "a performance trace"),
        (json!({"version": 1, "recording": {"instrumentTypes": []}}), "recording of Safari's"),
        (json!({"version": 1, "hasMozMallocUsableSize": true}), "Firefox's about:memory"),
        (json!({"version": 1, "totalHeapSize": 0, "roots": []}), "first format of Hermes"),
        (json!({"address": "0x7f", "type": "STRING"}), "a Ruby heap dump"),
        (json!({"snapshot": {"uid": 1}, "nodes": [{"fields": ["children_count"]}]}), "in 2012"),
    ] {
        json_is_named(json, what);
    }
    is_refused(early.text(), "in 2012");
}

#[test]
fn a_snapshot_that_was_saved_in_the_wrong_way_is_named() {
    let (snapshot, text) = (Sample::varied().json(), Sample::varied().text());
    let chunk = json!({"method": "HeapProfiler.addHeapSnapshotChunk", "params": {"chunk": text}});
    for (content, cause) in [
        (format!("Listening on port 3000\n{text}"), "other text or JSON around it"),
        (json!({"result": snapshot}).to_string(), "other text or JSON around it"),
        (json!(text).to_string(), "JSON.stringify"),
        (chunk.to_string(), "join the text of their chunks"),
        (json!({"type": "Buffer", "data": text.as_bytes()}).to_string(), "write its bytes"),
        (json!({"snapshot": snapshot["snapshot"]}).to_string(), "assemble_snapshot"),
        ("\n<!DOCTYPE html><title>Sign in</title>".into(), "an HTML or XML page"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0".into(), "git lfs pull"),
        ("v8-version,11,3,244,8,-node.38,0\n".into(), "--prof"),
    ] {
        is_refused(content, cause);
    }
}

#[test]
fn archives_and_binary_dumps_are_named_even_inside_gzip() {
    let tar = |magic: &[u8]| [b"app.heapsnapshot", &[0; 241][..], magic].concat();
    for (start, what) in [
        (&b"PK\x03\x04"[..], "a zip file; unpack it"),
        (b"\x28\xb5\x2f\xfd", "a zstd file"),
        (b"\xfd7zXZ\0", "an xz file"),
        (b"BZh91AY", "a bzip2 file"),
        (b"\x04\x22\x4d\x18", "an lz4 file"),
        (b"7z\xbc\xaf\x27\x1c", "a 7z file"),
        (b"Rar!\x1a\x07", "a rar file"),
        (b"\x78\x9c\xab", "a zlib file"),
        (&tar(b"ustar\x0000"), "a tar file"),
        (&tar(b"ustar  \0"), "a tar file"),
        (b"JAVA PROFILE 1.0.2\0", "(hprof); only V8's format"),
        (b"\0\x12portable heap dump", "OpenJ9"),
        (b"\x14\0\0\0!FastSerialization.1", ".NET"),
        (b"go1.7 heap dump\n", "a Go heap dump"),
        (b"dartheap\0\x04main", "Dart's format"),
        (b"\x09\x08\x80\x80\xf9\xc0\xc1\xc4\x82\x03", "Firefox's format; open the page in Chrome"),
        (b"\x7fELF\x02\x01", "a core dump"),
        (b"MDMP\x93\xa7", "a Windows minidump"),
        (b"CaroniHI\x01\0", "a Caroni heap image"),
        (b"\x48\xc0\x12\x0a\x04\x08\x01\x10\x02", "binary data"),
        (&[0; 100], "binary data"),
    ] {
        is_refused(start, what);
        is_refused(gzip(start), what);
    }
    is_refused(gzip(gzip(Sample::varied().text())), "twice gzipped");
}
