//! WASI's first preview, for a program with arguments, three streams, clocks and no file system.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use rand::{RngCore, SeedableRng};
use rand_pcg::Pcg64;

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

/// The families of calls that need a file or a socket, of which it has none.
const ON_FILES: [&str; 3] = ["fd_", "path_", "sock_"];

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

pub fn resolve(
    wasi: &Rc<RefCell<Wasi>>,
    store: &mut Store<'_>,
    import: &Import,
) -> Result<Option<Provided>> {
    let name = import.name.clone();
    if STRING_CONSTANTS.contains(&import.module.as_str()) {
        return Ok(Some(Provided::Constant(strings::from_text(store, &name)?)));
    }
    let Some((count, call)) = call(&name).filter(|_| import.module == WASI) else {
        return Ok(None);
    };
    Ok(Some(function(wasi, move |wasi, store, arguments| {
        let int = |value: &Value| match *value {
            Value::I32(int) => Some(int as u32 as usize),
            Value::I64(int) => Some(int as u32 as usize),
            _ => None,
        };
        let ints = arguments
            .iter()
            .map(int)
            .collect::<Option<Vec<_>>>()
            .filter(|it| count.is_none_or(|count| it.len() == count));
        let ints = ints.ok_or_else(|| {
            Error::Link(format!(
                "it imports `{}` with a type that is not WASI's",
                name.escape_debug()
            ))
        })?;
        match call(&mut wasi.borrow_mut(), store.memory(), &ints) {
            _ if name == "proc_exit" => Err(Error::Exit(ints[0] as i32)),
            outcome => Ok(Value::I32(outcome.err().unwrap_or(0))),
        }
    })))
}

/// With how many arguments it reads.
fn call(name: &str) -> Option<(Option<usize>, Call)> {
    let (count, call): (usize, Call) = match name {
        "proc_exit" => (1, |_, _, _| Ok(())),
        "sched_yield" => (0, |_, _, _| Ok(())),
        "args_sizes_get" => (2, |wasi, memory, a| put_sizes(&wasi.arguments, memory, a)),
        "args_get" => (2, |wasi, memory, a| put_strings(&wasi.arguments, memory, a)),
        "environ_sizes_get" => (2, |_, memory, a| put_sizes(&[], memory, a)),
        "environ_get" => (2, |_, _, _| Ok(())),
        "clock_res_get" => (2, |_, memory, a| put(memory, a[1], &1_u64.to_le_bytes())),
        "clock_time_get" => (3, |wasi, memory, a| {
            let time = if a[0] == 0 {
                SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
            } else {
                wasi.born.elapsed()
            };
            put(memory, a[2], &(time.as_nanos() as u64).to_le_bytes())
        }),
        "random_get" => (2, |wasi, memory, a| {
            bytes(memory, a[0], a[1]).map(|into| wasi.random.fill_bytes(into))
        }),
        "fd_read" => (4, read),
        "fd_write" => (4, write),
        "fd_close" | "fd_sync" => (1, |_, _, a| stream(a[0])),
        "fd_seek" => (4, |_, _, a| stream(a[0]).and(Err(NOT_SEEKABLE))),
        // Of no known type, so that a program does not take it for a terminal, and with every right.
        "fd_fdstat_get" => (2, |_, memory, a| {
            stream(a[0]).and_then(|()| put(memory, a[1], [[0; 8], [!0; 8], [0; 8]].as_flattened()))
        }),
        "poll_oneoff" | "proc_raise" => return Some((None, |_, _, _| Err(NOT_IMPLEMENTED))),
        _ => {
            return ON_FILES
                .iter()
                .any(|it| name.starts_with(it))
                .then_some((None, |_, _, _| Err(BAD_DESCRIPTOR)));
        }
    };
    Some((Some(count), call))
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
