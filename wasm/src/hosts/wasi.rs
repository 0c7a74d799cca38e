//! WASI's first preview, for a program with arguments, three streams, clocks and no file system.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use rand::{RngCore, SeedableRng};
use rand_pcg::Pcg64;
use wasmparser::{FuncType, ValType};

use super::function;
use crate::error::{Error, Result};
use crate::module::Import;
use crate::runtime::{Provided, Store, Value, strings};

const WASI: &str = "wasi_snapshot_preview1";
/// The modules that compilers import string constants from, by their text.
const STRING_CONSTANTS: [&str; 2] = ["'", "string_constants"];

const BAD_DESCRIPTOR: i32 = 8;
const FAULT: i32 = 21;
const NOT_IMPLEMENTED: i32 = 52;
const NOT_SEEKABLE: i32 = 70;

/// Hears what is written to descriptor 1 or 2.
pub type Sink = Box<dyn FnMut(usize, &[u8])>;

pub struct Wasi {
    arguments: Vec<String>,
    input: Arc<[u8]>,
    read: usize,
    sink: Sink,
    random: Pcg64,
    born: Instant,
}

/// A call's body. `Err` is its error number.
type Call = fn(&mut Wasi, &mut [u8], &[usize]) -> Result<(), i32>;

impl Wasi {
    pub fn new(
        arguments: Vec<String>,
        input: Arc<[u8]>,
        seed: u64,
        sink: Sink,
    ) -> Rc<RefCell<Wasi>> {
        Rc::new(RefCell::new(Wasi {
            arguments,
            input,
            read: 0,
            sink,
            random: Pcg64::seed_from_u64(seed),
            born: Instant::now(),
        }))
    }
}

/// The `importer` must be the first module that the store instantiates, so that both number their
/// memories alike.
pub fn resolve(
    wasi: &Rc<RefCell<Wasi>>,
    store: &mut Store<'_>,
    importer: usize,
    import: &Import,
) -> Result<Option<Provided>> {
    let name = import.name.clone();
    if STRING_CONSTANTS.contains(&import.module.as_str()) {
        return Ok(Some(Provided::Constant(strings::from_text(store, &name)?)));
    }
    let Some((parameters, call)) = call(&name).filter(|_| import.module == WASI) else {
        return Ok(None);
    };
    let parameters =
        parameters.chars().map(|it| if it == 'l' { ValType::I64 } else { ValType::I32 });
    let ty = FuncType::new(parameters, (name != "proc_exit").then_some(ValType::I32));
    let importer = store.program().module(importer);
    if importer.declared_type(import) != Some(&ty) {
        return Err(Error::Link(format!(
            "it imports `{name}` with a type that is not WASI's, {ty}"
        )));
    }
    let memory = importer.exported_memory("memory").unwrap_or(0);
    Ok(Some(function(wasi, move |wasi, store, arguments| {
        // No call reads an argument of 64 bits.
        let int =
            |value: &Value| if let Value::I32(int) = *value { int as u32 as usize } else { 0 };
        let ints = Vec::from_iter(arguments.iter().map(int));
        match call(&mut wasi.borrow_mut(), store.memory(memory), &ints) {
            _ if name == "proc_exit" => Err(Error::Exit(ints[0] as i32)),
            outcome => Ok(Value::I32(outcome.err().unwrap_or(0))),
        }
    })))
}

/// With its parameters: `i` for 32 bits, and `l` for 64.
fn call(name: &str) -> Option<(&'static str, Call)> {
    Some(match name {
        "proc_exit" => ("i", |_, _, _| Ok(())),
        "sched_yield" => ("", |_, _, _| Ok(())),
        "args_sizes_get" => ("ii", |wasi, memory, a| put_sizes(&wasi.arguments, memory, a)),
        "args_get" => ("ii", |wasi, memory, a| put_strings(&wasi.arguments, memory, a)),
        "environ_sizes_get" => ("ii", |_, memory, a| put_sizes(&[], memory, a)),
        "environ_get" => ("ii", |_, _, _| Ok(())),
        "clock_res_get" => ("ii", |_, memory, a| put(memory, a[1], &1_u64.to_le_bytes())),
        "clock_time_get" => ("ili", |wasi, memory, a| {
            let time = if a[0] == 0 {
                SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
            } else {
                wasi.born.elapsed()
            };
            put(memory, a[2], &(time.as_nanos() as u64).to_le_bytes())
        }),
        "random_get" => ("ii", |wasi, memory, a| {
            bytes(memory, a[0], a[1]).map(|into| wasi.random.fill_bytes(into))
        }),
        "fd_read" => ("iiii", read),
        "fd_write" => ("iiii", write),
        "fd_close" | "fd_sync" => ("i", |_, _, a| stream(a[0])),
        "fd_seek" => ("ilii", |_, _, a| stream(a[0]).and(Err(NOT_SEEKABLE))),
        // Of no known type, so that a program does not take it for a terminal, and with every right.
        "fd_fdstat_get" => ("ii", |_, memory, a| {
            stream(a[0]).and_then(|()| put(memory, a[1], [[0; 8], [!0; 8], [0; 8]].as_flattened()))
        }),
        "poll_oneoff" => ("iiii", |_, _, _| Err(NOT_IMPLEMENTED)),
        "proc_raise" => ("i", |_, _, _| Err(NOT_IMPLEMENTED)),
        _ => (on_files(name)?, |_, _, _| Err(BAD_DESCRIPTOR)),
    })
}

/// The parameters of a call that needs a file or a socket, of which it has none.
fn on_files(name: &str) -> Option<&'static str> {
    Some(match name {
        "fd_datasync" => "i",
        "fd_fdstat_set_flags" | "fd_filestat_get" | "fd_prestat_get" | "fd_renumber" => "ii",
        "fd_tell" | "sock_shutdown" => "ii",
        "fd_filestat_set_size" => "il",
        "fd_allocate" | "fd_fdstat_set_rights" => "ill",
        "fd_advise" | "fd_filestat_set_times" => "illi",
        "fd_pread" | "fd_pwrite" | "fd_readdir" => "iiili",
        "fd_prestat_dir_name" | "sock_accept" => "iii",
        "path_create_directory" | "path_remove_directory" | "path_unlink_file" => "iii",
        "path_filestat_get" | "path_symlink" | "sock_send" => "iiiii",
        "path_readlink" | "path_rename" | "sock_recv" => "iiiiii",
        "path_link" => "iiiiiii",
        "path_filestat_set_times" => "iiiilli",
        "path_open" => "iiiiillii",
        _ => return None,
    })
}

fn stream(descriptor: usize) -> Result<(), i32> {
    if descriptor <= 2 { Ok(()) } else { Err(BAD_DESCRIPTOR) }
}

fn bytes(memory: &mut [u8], start: usize, count: usize) -> Result<&mut [u8], i32> {
    memory.get_mut(start..start + count).ok_or(FAULT)
}

fn put(memory: &mut [u8], start: usize, from: &[u8]) -> Result<(), i32> {
    bytes(memory, start, from.len()).map(|into| into.copy_from_slice(from))
}

fn put_count(memory: &mut [u8], start: usize, count: usize) -> Result<(), i32> {
    put(memory, start, &(count as u32).to_le_bytes())
}

fn put_sizes(strings: &[String], memory: &mut [u8], a: &[usize]) -> Result<(), i32> {
    put_count(memory, a[0], strings.len())?;
    put_count(memory, a[1], strings.iter().map(|it| it.len() + 1).sum())
}

fn put_strings(strings: &[String], memory: &mut [u8], a: &[usize]) -> Result<(), i32> {
    let mut next = a[1];
    for (index, string) in strings.iter().enumerate() {
        put_count(memory, a[0] + 4 * index, next)?;
        put(memory, next, &[string.as_bytes(), &[0]].concat())?;
        next += string.len() + 1;
    }
    Ok(())
}

/// Shows `transfer` each buffer of a read or a write, and notes the sum of what it returns.
fn each_buffer(
    memory: &mut [u8],
    a: &[usize],
    mut transfer: impl FnMut(&mut [u8]) -> usize,
) -> Result<(), i32> {
    let mut total = 0;
    for index in 0..a[2] {
        let (entry, _) = bytes(memory, a[1] + 8 * index, 8)?.as_chunks();
        let [start, count] = [entry[0], entry[1]].map(|it| u32::from_le_bytes(it) as usize);
        total += transfer(bytes(memory, start, count)?);
    }
    put_count(memory, a[3], total)
}

fn read(wasi: &mut Wasi, memory: &mut [u8], a: &[usize]) -> Result<(), i32> {
    (a[0] == 0).then_some(()).ok_or(BAD_DESCRIPTOR)?;
    each_buffer(memory, a, |into| {
        let count = into.len().min(wasi.input.len() - wasi.read);
        into[..count].copy_from_slice(&wasi.input[wasi.read..][..count]);
        wasi.read += count;
        count
    })
}

fn write(wasi: &mut Wasi, memory: &mut [u8], a: &[usize]) -> Result<(), i32> {
    matches!(a[0], 1 | 2).then_some(()).ok_or(BAD_DESCRIPTOR)?;
    each_buffer(memory, a, |from| {
        (wasi.sink)(a[0], from);
        from.len()
    })
}
