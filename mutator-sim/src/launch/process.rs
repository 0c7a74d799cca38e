//! A process and all that it starts, under a time limit.

use std::io::{self, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};
use std::{env, mem, thread};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGKILL, SIGTERM};

use crate::error::NO_PANIC;
use crate::host::memory;

/// Of each stream. The rest is read and dropped.
const MOST_OUTPUT_BYTES: usize = 64 << 20;

/// The waiting thread wakes this often, and was frozen if it wakes much later than it should.
const TICK: Duration = Duration::from_secs(1);
const FROZEN: Duration = Duration::from_secs(5);

pub struct Exit {
    pub end: End,
    pub stdout: String,
    pub stderr: String,
    /// This process was suspended meanwhile, so neither the time limit nor any time means anything.
    pub was_suspended: bool,
}

#[derive(Clone, Copy)]
pub enum End {
    Exited(ExitStatus),
    TimedOut(Duration),
    KilledForMemory,
}

impl Exit {
    pub fn code(&self) -> Option<i32> {
        if let End::Exited(status) = self.end { status.code() } else { None }
    }
}

/// Sleeps meanwhile, so as to take no core from the run.
pub fn run(command: &mut Command, limit: Duration) -> io::Result<Exit> {
    let (mut group, kills) = (Group::new()?, memory::kills());
    let continued = Continued::watch()?;
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.process_group(group.leader.id() as i32).spawn()?;
    let streams = [Stream::read(child.stdout.take()), Stream::read(child.stderr.take())];
    let (pid, (sender, exited)) = (Pid::from_child(&child), mpsc::channel());
    group.follow(pid);
    thread::spawn(move || sender.send(child.wait()));

    let (status, was_frozen) = wait(&exited, limit);
    drop(group);
    if status.is_none() {
        let _ = kill_process(pid, Signal::KILL);
        // One that runs as another user cannot be killed.
        let _ = exited.recv_timeout(FROZEN);
    }
    let end = match status.transpose()? {
        None => End::TimedOut(limit),
        Some(status) if is_kill_for_memory(status, kills) => End::KilledForMemory,
        Some(status) => End::Exited(status),
    };
    if matches!(end, End::Exited(status) if matches!(status.signal(), Some(SIGHUP | SIGINT | SIGTERM)))
    {
        // A job's cancellation may reach the run first. That is no crash to record, so the signal
        // gets time to end this process too.
        thread::sleep(Duration::from_secs(1));
    }
    let [stdout, stderr] = streams.map(Stream::finish);
    Ok(Exit { end, stdout, stderr, was_suspended: was_frozen || continued.flag.load(Relaxed) })
}

/// Also tells whether this process was frozen, as by its control group or the machine's sleep.
fn wait<T>(exited: &Receiver<T>, limit: Duration) -> (Option<T>, bool) {
    let (start, mut was_frozen) = (Instant::now(), false);
    loop {
        let asleep = SystemTime::now();
        let status = exited.recv_timeout(limit.saturating_sub(start.elapsed()).min(TICK)).ok();
        was_frozen |= asleep.elapsed().is_ok_and(|slept| slept > FROZEN);
        if status.is_some() || start.elapsed() >= limit {
            return (status, was_frozen);
        }
    }
}

/// Slurm may enforce a job's memory itself, and then leaves no trace but the signal.
fn is_kill_for_memory(status: ExitStatus, kills_before: u64) -> bool {
    // The second is how a shell passes it on.
    (status.signal() == Some(SIGKILL) || status.code() == Some(128 + SIGKILL))
        && (memory::kills() > kills_before || env::var_os("SLURM_ARRAY_TASK_ID").is_some())
}

/// A process group that is killed when this is dropped, or when this process ends in any way.
///
/// Its leader waits for the end of a pipe that only this process holds.
struct Group {
    leader: Child,
    /// The process that is run in it, which may make a group of its own, as `timeout` does.
    run: Option<Pid>,
}

impl Group {
    fn new() -> io::Result<Self> {
        const SCRIPT: &str = "trap '' HUP INT TERM; read -r run && { read -r _; kill -s KILL -- -$run; }; kill -s KILL 0";
        let mut leader = Command::new("/bin/sh");
        leader.args(["-c", SCRIPT]).process_group(0);
        let leader =
            leader.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        Ok(Group { leader, run: None })
    }

    fn follow(&mut self, run: Pid) {
        self.run = Some(run);
        let line = format!("{}\n", run.as_raw_pid());
        let _ = self.leader.stdin.as_mut().map(|pipe| pipe.write_all(line.as_bytes()));
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        // The leader cannot act if the group is stopped.
        for group in self.run.into_iter().chain([Pid::from_child(&self.leader)]) {
            let _ = kill_process_group(group, Signal::KILL);
        }
        let _ = self.leader.wait();
    }
}

/// Notes the signal that ends a suspension.
struct Continued {
    flag: Arc<AtomicBool>,
    handler: signal_hook::SigId,
}

impl Continued {
    fn watch() -> io::Result<Self> {
        let flag = Arc::default();
        Ok(Continued { handler: signal_hook::flag::register(SIGCONT, Arc::clone(&flag))?, flag })
    }
}

impl Drop for Continued {
    fn drop(&mut self) {
        signal_hook::low_level::unregister(self.handler);
    }
}

/// A pipe that a thread of its own reads.
struct Stream {
    bytes: Arc<Mutex<Vec<u8>>>,
    closed: Receiver<()>,
}

impl Stream {
    fn read(pipe: Option<impl Read + Send + 'static>) -> Self {
        let (mut pipe, (open, closed)) = (pipe.expect("the stream is piped"), mpsc::channel());
        let stream = Stream { bytes: Arc::default(), closed };
        let bytes = stream.bytes.clone();
        thread::spawn(move || {
            let (_open, mut buffer) = (open, vec![0; 1 << 16]);
            while let Ok(length @ 1..) = pipe.read(&mut buffer) {
                let mut bytes = bytes.lock().expect(NO_PANIC);
                let room = MOST_OUTPUT_BYTES - bytes.len();
                bytes.extend(&buffer[..length.min(room)]);
            }
        });
        stream
    }

    /// A daemon that left the group may hold the pipe for ever, so this waits only so long.
    fn finish(self) -> String {
        let _ = self.closed.recv_timeout(FROZEN);
        String::from_utf8_lossy(&mem::take(&mut *self.bytes.lock().expect(NO_PANIC))).into()
    }
}
