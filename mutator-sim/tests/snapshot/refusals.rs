//! A file that cannot be trusted is refused, with a message that names it and the cause.

use std::path::Path;

use caroni_sim::heapsnapshot;
use serde_json::{Value, json};

use crate::command::failure;
use crate::sample::{Sample, file, gzip};

#[track_caller]
fn reader_refuses(path: &Path, cause: &str) -> String {
    let message = heapsnapshot::read(path).unwrap_err().to_string();
    assert!(message.contains(cause), "no '{cause}' in: {message}");
    assert!(message.contains(path.to_str().unwrap()), "{message}");
    message
}

/// By the reader, and by the binary with exit status 2.
#[track_caller]
fn path_is_refused(path: &Path, cause: &str) {
    let message = reader_refuses(path, cause);
    assert!(message.len() < 500, "{message}");
    assert_eq!(failure(path, "", 2), format!("error: {message}\n"));
}

#[track_caller]
pub fn is_refused(content: impl AsRef<[u8]>, cause: &str) {
    path_is_refused(file(content).path(), cause);
}

/// The varied sample, with the value at a JSON pointer replaced.
fn with(pointer: &str, value: impl Into<Value>) -> String {
    let mut json = Sample::varied().json();
    *json.pointer_mut(pointer).unwrap() = value.into();
    json.to_string()
}

#[test]
fn a_missing_file_or_a_directory_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    let absent = directory.path().join("absent");
    reader_refuses(&absent, "check the path");
    reader_refuses(directory.path(), "is a directory");
    assert!(failure(&absent, "", 2).contains("check the path"));
    assert!(failure(directory.path(), "", 2).contains("name a file"));
}

#[test]
fn an_empty_file_is_refused() {
    is_refused("", "is empty");
    is_refused("\u{feff}", "is empty");
    is_refused(gzip(""), "is empty");
    is_refused("\r\n", "is empty");
}

#[test]
fn a_file_cut_short_at_any_byte_is_called_truncated() {
    let text = Sample::varied().text();
    let utf16 = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for whole in [gzip(&text), utf16, text.into_bytes()] {
        for len in 2..whole.len() {
            reader_refuses(file(&whole[..len]).path(), "is truncated");
        }
        is_refused(&whole[..whole.len() / 2], "is truncated");
    }
}

#[test]
fn gzip_with_a_wrong_checksum_is_refused() {
    let mut bytes = gzip(Sample::varied().text());
    let checksum = bytes.len() - 8;
    bytes[checksum] ^= 1;
    is_refused(bytes, "gzip data is corrupt");
}

#[test]
fn utf32_is_named() {
    is_refused(b"\xff\xfe\0\0{\0\0\0", "UTF-32");
}

#[test]
fn text_that_is_not_json_is_refused() {
    is_refused("Not found", "not valid JSON");
    is_refused(Sample::varied().text().repeat(2), "more follows the end of the snapshot");
}

#[test]
fn a_fault_after_the_header_is_damage_and_not_another_format() {
    let text = Sample::varied().text();
    let (start, _) = text.split_once(r#""edges""#).unwrap();
    is_refused(format!("{start}\0\0\0\0"), "is damaged: it is not valid JSON");
    is_refused(with("/nodes/0", Value::Null), "is damaged: invalid type: null");
}

#[test]
fn other_json_formats_are_refused() {
    is_refused(r#"{"nodes":[{"id":1}],"links":[]}"#, "JSON objects in place of numbers");
    is_refused(r#"{"head":{},"samples":[]}"#, r#"no "snapshot" key"#);
    is_refused(r#"[1, 2]"#, "JSON array");
    is_refused("42", "not a heap snapshot");
    is_refused(json!("é".repeat(9000)).to_string(), "not a heap snapshot");
    is_refused(with("/snapshot", "daily"), "expected a header");
    is_refused(with("/nodes/0", "object"), "expected a number");
    is_refused(with("/strings/0", 7), "expected a string");
}

#[test]
fn each_part_must_appear_exactly_once() {
    for key in ["snapshot", "nodes", "edges", "strings"] {
        let mut json = Sample::varied().json();
        let part = json.as_object_mut().unwrap().remove(key).unwrap();
        is_refused(json.to_string(), &format!(r#"no "{key}" key"#));
        let start = format!(r#"{{"{key}":{part},"#);
        let twice = Sample::varied().text().replacen('{', &start, 1);
        is_refused(twice, &format!(r#""{key}" appears twice"#));
    }
}

#[test]
fn deep_nesting_does_not_overflow_the_stack() {
    for (start, cause) in [
        ("", "JSON array"),
        (r#"{"nodes":"#, "nested arrays"),
        (r#"{"strings":"#, "expected a string"),
        (r#"{"unknown":"#, "is truncated"),
        (r#"{"snapshot":{"meta":{"node_types":"#, "recursion limit"),
    ] {
        is_refused(start.to_owned() + &"[".repeat(1_000_000), cause);
    }
}

#[test]
fn a_header_that_gives_no_layout_is_refused() {
    let meta = |key, value| with(&format!("/snapshot/meta/{key}"), value);
    is_refused(meta("node_fields/2", json!("x")), r#"node_fields lacks "id""#);
    is_refused(meta("edge_fields", json!([])), r#"edge_fields lacks "type""#);
    is_refused(meta("edge_types", json!([])), "edge_types has no list");
    is_refused(with("/snapshot/meta", json!({})), "node_fields");
}

#[test]
fn counts_that_disagree_are_refused() {
    is_refused(
        with("/snapshot/node_count", 999_999_999),
        "node_count is 999999999, but the file holds 6 nodes",
    );
    is_refused(with("/snapshot/edge_count", 9), "edge_count is 9, but the file holds 10 edges");
    is_refused(with("/snapshot/edge_count", -1), "a count is negative");
    is_refused(with("/nodes/4", 1), "add up to 9, but the file holds 10");
    is_refused(with("/nodes/4", (1_u64 << 32) + 2), "counts disagree");
    is_refused(with("/nodes/4", u64::MAX - 1), "counts disagree");
    is_refused(with("/edges", json!([0, 0])), "not a multiple of the 3");
}

#[test]
fn a_snapshot_without_a_root_is_refused() {
    is_refused(Sample::of(0).text(), "no nodes");
    for (index, cause) in [(36, "the root is out of range"), (7, "the root is misaligned")] {
        let header = format!(r#""root_index":{index},"node_count""#);
        is_refused(Sample::varied().text().replace(r#""node_count""#, &header), cause);
    }
}

#[test]
fn an_edge_must_lead_to_the_start_of_a_node() {
    is_refused(with("/edges/5", 36), "edge 1 is out of range");
    is_refused(with("/edges/5", 6_u64 << 32), "edge 1 is out of range");
    is_refused(with("/edges/5", -6), "edge 1 is out of range");
    is_refused(with("/edges/5", 7), "edge 1 is misaligned");
}

#[test]
fn types_names_and_sizes_must_be_in_range() {
    is_refused(with("/nodes/6", -1), "node 1 is out of range: its type is negative");
    is_refused(with("/edges/0", 7), "edge 0 has type 7, out of range");
    is_refused(with("/edges/7", 11), "edge 2 is named by string 11");
    is_refused(with("/nodes/2", 1.5), "its id is negative, fractional");
    is_refused(with("/nodes/3", -8), "its self_size is negative");
}

#[test]
fn a_header_past_the_limits_is_refused_before_the_rest_is_read() {
    for count in ["node_count", "edge_count"] {
        let text = with(&format!("/snapshot/{count}"), 4_000_000_001_u64);
        let (header, _) = text.split_once(r#""nodes""#).unwrap();
        is_refused(header, "above the limit");
    }
}

#[test]
fn a_node_past_the_limit_is_refused() {
    is_refused(with("/nodes/3", 33_u64 << 30), "above the limit of 32 GiB");
}

#[test]
#[cfg(unix)] // where a file of holes takes no room
fn a_file_past_the_limit_is_refused_unread() {
    let huge = file("");
    huge.as_file().set_len(33 << 30).unwrap();
    path_is_refused(huge.path(), "limit of 32 GiB");
}
