//! Files that are taken for V8 snapshots, known by how they begin, so that a refusal can name them.

/// How much of a file tells what it is.
pub(super) const HEAD_BYTES: u64 = 16 << 10;

/// What a file is, and how to get one that can be read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Foreign {
    pub(super) what: &'static str,
    pub(super) remedy: &'static str,
}

pub(super) const EXPECTED: &str = "give a .heapsnapshot file, from the Memory panel of Chrome's \
                                   DevTools or from node's v8.writeHeapSnapshot()";
const UNPACK: &str = "unpack it first (only one layer of gzip is read directly)";
const ONLY_V8: &str = "only V8's format is read, which node, Deno, Chrome, Bun, Hermes and \
                       Julia write";
const IN_CHROME: &str = "open the page in Chrome, and take a heap snapshot in the Memory panel \
                         of its DevTools";
const FROM_JAVASCRIPTCORE: &str = "for V8's format, call require('v8').writeHeapSnapshot() or \
                                   Bun.generateHeapSnapshot('v8') in Bun, or open the page in \
                                   Chrome and use the Memory panel of its DevTools";
const FROM_DART: &str = "Dart writes V8's format only of a compiled program's initial heap, with \
                         gen_snapshot's --write_v8_snapshot_profile_to";
const NEWER: &str = "take the snapshot with a newer version";
const DOWNLOAD: &str = "download the snapshot itself";

/// An offset, the bytes there, and the two parts of a [`Foreign`]. No JSON text has any of them.
#[rustfmt::skip]
const BINARY: [(usize, &[u8], &str, &str); 20] = [
    (0,   b"\x1f\x8b",             "a twice gzipped file",                UNPACK),
    (0,   b"PK\x03\x04",           "a zip file",                          UNPACK),
    (0,   b"\x28\xb5\x2f\xfd",     "a zstd file",                         UNPACK),
    (0,   b"\xfd7zX",              "an xz file",                          UNPACK),
    (0,   b"BZh",                  "a bzip2 file",                        UNPACK),
    (0,   b"\x04\x22\x4d\x18",     "an lz4 file",                         UNPACK),
    (0,   b"7z\xbc\xaf",           "a 7z file",                           UNPACK),
    (0,   b"Rar!\x1a",             "a rar file",                          UNPACK),
    (0,   b"\x78\x9c",             "a zlib file",                         UNPACK),
    (257, b"ustar\0",              "a tar file",                          UNPACK),
    (257, b"ustar  \0",            "a tar file",                          UNPACK),
    (0,   b"JAVA PROFILE ",        "a Java or Android heap dump (hprof)", ONLY_V8),
    (0,   b"\0\x12portable heap",  "an OpenJ9 heap dump",                 ONLY_V8),
    (0,   b"\x14\0\0\0!FastSer",   "a .NET heap dump (gcdump)",           ONLY_V8),
    (5,   b" heap dump\n",         "a Go heap dump",                      ONLY_V8),
    (0,   b"dartheap",             "a heap snapshot in Dart's format",    FROM_DART),
    // A protocol buffer of nine bytes, whose one field is a time in microseconds.
    (0,   b"\x09\x08",             "a heap snapshot in Firefox's format", IN_CHROME),
    (0,   b"\x7fELF",              "a program or a core dump",            EXPECTED),
    (0,   b"MDMP",                 "a Windows minidump",                  EXPECTED),
    (0,   b"CaroniHI",             "a Caroni heap image",                 "load it, and call write_snapshot"),
];

/// What the text has somewhere in its head, once that is without spaces and after a `^`. The first
/// that matches counts, so a format that contains another comes before it.
#[rustfmt::skip]
const TEXT: [(&[&str], &str, &str); 16] = [
    (&["^<"],                                   "an HTML or XML page",           DOWNLOAD),
    (&["^versionhttps://git-lfs"],              "a pointer of Git LFS",          "fetch the file with `git lfs pull`"),
    (&["^v8-version,"],                         "a log of V8's --prof",          EXPECTED),
    (&[r#"^{"type":"Buffer""#],                 "a Buffer, written as JSON",     "write its bytes to the file"),
    (&[r#"{"chunk":"#],                         "a log of DevTools' messages",   "join the text of their chunks"),
    (&[r#"{\"snapshot\":"#],                    "a snapshot in a JSON string",   "write the text without JSON.stringify"),
    (&[r#""instrumentTypes":"#],                "a timeline recording of Safari's", IN_CHROME),
    (&[r#""type":"Inspector""#, r#""type":"GCDebugging""#, r#""nodeClassNames":"#, r#""edgeNames":"#],
        "a heap snapshot in the format of JavaScriptCore (Safari, Bun)", FROM_JAVASCRIPTCORE),
    (&[r#""children_count""#, r#""edges_index""#], "a heap snapshot in a layout that V8 gave up in 2012", NEWER),
    (&[r#""totalHeapSize":"#],                  "a heap snapshot in the first format of Hermes", NEWER),
    (&[r#""hasMozMallocUsableSize":"#],         "a report of Firefox's about:memory", IN_CHROME),
    (&[r#"^{"type":"ROOT""#, r#"^{"address":"0x"#], "a Ruby heap dump",          ONLY_V8),
    (&[r#""traceEvents":"#, r#""ph":"#],        "a performance trace, with no objects", EXPECTED),
    (&[r#""selfSize":"#],                       "an allocation profile (.heapprofile), with stacks but no objects", EXPECTED),
    (&[r#""callFrame":"#, r#""hitCount":"#],    "a CPU profile, with no objects", EXPECTED),
    (&[r#"{"snapshot":{"meta":"#],              "a snapshot with other text or JSON around it", "keep only the object that begins {\"snapshot\":"),
];

/// By the file's first bytes, with any gzip undone.
pub(super) fn binary(head: &[u8]) -> Option<Foreign> {
    let has = |at: usize, magic| head.get(at..).is_some_and(|rest| rest.starts_with(magic));
    let &(.., what, remedy) = BINARY.iter().find(|&&(at, magic, ..)| has(at, magic))?;
    Some(Foreign { what, remedy })
}

/// By the start of the text of a file in which no header was found. A snapshot's strings could
/// match, so this never decides whether a file is refused.
pub(super) fn text(head: &[u8]) -> Option<Foreign> {
    if head.iter().any(|byte| byte.is_ascii_control() && !b"\t\n\r\x0c\x1b".contains(byte)) {
        let what = "binary data, such as a pprof profile or a file packed with Brotli";
        return Some(Foreign { what, remedy: EXPECTED });
    }
    let head = String::from_utf8_lossy(head);
    let text = String::from_iter(["^"].into_iter().chain(head.split_whitespace()));
    // What begins as a snapshot does is not inside something else.
    let text = text.replace(r#"^{"snapshot":{"meta":"#, "^");
    let (_, what, remedy) =
        TEXT.iter().find(|(marks, ..)| marks.iter().any(|mark| text.contains(mark)))?;
    Some(Foreign { what, remedy })
}
