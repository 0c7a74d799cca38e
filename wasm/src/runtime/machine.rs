//! The ways into and out of compiled code that Cranelift cannot express: entering, unwinding, the return barrier,
//! and faults. All that is particular to x86-64 Linux is here.
//!
//! Compiled code has a stack of its own, which ends in a guard page. A trap is a fault at an instruction that the
//! code's tables list, and a stack overflow one in that page.

use std::arch::naked_asm;
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::{io, mem, ptr};

use corosensei::stack::{DefaultStack, Stack};
use libc::{SIGFPE, SIGILL, SIGSEGV, sigaction, siginfo_t};

use super::frames::{Barrier, Roots};
use crate::abi::{Own, Trap};

/// What compiled frames may take.
pub const FRAME_BYTES: usize = 8 << 20;
/// What is left for helpers, which may lead a collection.
const HELPER_BYTES: usize = 1 << 20;
const SIGNAL_BYTES: usize = 64 << 10;

/// Calls `entry(function, buffer)` with the context in its register. Its frame record leads on to the compiled
/// frames further out, so that all of a thread's are one chain.
///
/// # Safety
/// The arguments are as `entry` needs them, and the caller restores [`Own::entry`] and [`Own::exit`].
#[unsafe(naked)]
pub unsafe extern "C" fn enter(function: u64, buffer: *mut u64, entry: u64, context: *mut u8) {
    naked_asm!(
        "push rbp", "push rbx", "push r12", "push r13", "push r14", "push r15",
        "mov r15, rcx",
        "push 0", "push [r15 + {exit}]", "mov rbp, rsp",
        "sub rsp, 8",
        "mov [r15 + {entry}], rsp",
        "call rdx",
        "jmp {leave}",
        exit = const Own::EXIT, entry = const Own::ENTRY, leave = sym leave,
    )
}

/// Returns from the innermost [`enter`], whatever has been called since.
#[unsafe(naked)]
unsafe extern "C" fn leave() {
    naked_asm!(
        "mov rsp, [r15 + {entry}]",
        "add rsp, 24",
        "pop r15", "pop r14", "pop r13", "pop r12", "pop rbx", "pop rbp",
        "ret",
        entry = const Own::ENTRY,
    )
}

/// Where to go on after a throw or a failure.
#[derive(Clone, Copy)]
pub struct Landing {
    pub address: u64,
    pub stack: u64,
    pub frame: u64,
    pub exception: u64,
}

impl Landing {
    pub fn at_entry(own: &Own) -> Landing {
        Landing {
            address: leave as *const () as u64,
            stack: own.entry.get(),
            frame: 0,
            exception: 0,
        }
    }

    /// # Safety
    /// It is a handler of a live frame, or the entry. No frame that this skips has anything to drop.
    pub unsafe fn go(self, context: *mut u8) -> ! {
        #[unsafe(naked)]
        unsafe extern "C" fn jump(
            address: u64,
            stack: u64,
            frame: u64,
            exception: u64,
            context: *mut u8,
        ) -> ! {
            naked_asm!("mov r15, r8", "mov rax, rcx", "mov rbp, rdx", "mov rsp, rsi", "jmp rdi")
        }
        // SAFETY: the caller's promise. A handler expects no other register to be kept.
        unsafe { jump(self.address, self.stack, self.frame, self.exception, context) }
    }
}

/// Stands in for a return address: takes the newest [`Barrier`] off its list, and goes where that says.
pub fn return_barrier() -> u64 {
    #[unsafe(naked)]
    unsafe extern "C" fn code() {
        naked_asm!(
            "push rax", "push rax",
            "sub qword ptr [r15 + {end}], {size}",
            "mov rax, [r15 + {end}]",
            "mov rax, [rax + {address}]",
            "mov [rsp + 8], rax",
            "pop rax",
            "ret",
            end = const Own::BARRIERS,
            size = const size_of::<Barrier>(),
            address = const mem::offset_of!(Barrier, return_address),
        )
    }
    code as *const () as u64
}

/// The stacks for compiled code, and for its faults.
pub struct Stacks {
    main: DefaultStack,
    signals: Box<[u8]>,
}

thread_local! {
    /// Those of the store whose code this thread is running.
    static RUNNING: Cell<*const Roots> = const { Cell::new(ptr::null()) };
}

impl Stacks {
    pub fn new() -> io::Result<Stacks> {
        PREVIOUS.get_or_init(|| SIGNALS.map(install));
        let main = DefaultStack::new(FRAME_BYTES + HELPER_BYTES)?;
        Ok(Stacks { main, signals: vec![0; SIGNAL_BYTES].into() })
    }

    /// Runs `body`, which does not unwind, on the main stack and with faults in `roots`' code made traps.
    pub fn run(&mut self, roots: &Roots, body: impl FnOnce()) {
        roots.own().stack_limit.set((self.main.limit().get() + HELPER_BYTES) as u64);
        let ours = libc::stack_t {
            ss_sp: self.signals.as_mut_ptr().cast(),
            ss_flags: 0,
            ss_size: SIGNAL_BYTES,
        };
        let (mut theirs, outer) = (ours, RUNNING.replace(roots));
        // SAFETY: the memory outlives its use, which ends below.
        let status = unsafe { libc::sigaltstack(&ours, &mut theirs) };
        assert_eq!(status, 0, "no signal handler calls compiled code");
        corosensei::on_stack(&mut self.main, body);
        // SAFETY: it is what the thread had.
        unsafe { libc::sigaltstack(&theirs, ptr::null_mut()) };
        RUNNING.set(outer);
    }
}

const SIGNALS: [c_int; 3] = [SIGSEGV, SIGILL, SIGFPE];

/// The handlers that the process had.
static PREVIOUS: OnceLock<[sigaction; SIGNALS.len()]> = OnceLock::new();

type Handler = unsafe extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

fn install(signal: c_int) -> sigaction {
    // SAFETY: zeros are an empty action, and the handler has the type that its flags say.
    unsafe {
        let [mut ours, mut previous]: [sigaction; 2] = mem::zeroed();
        (ours.sa_sigaction, ours.sa_flags) =
            (on_fault as Handler as usize, libc::SA_SIGINFO | libc::SA_ONSTACK);
        sigaction(signal, &ours, &mut previous);
        previous
    }
}

unsafe extern "C" fn on_fault(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the system gives these two. `RUNNING` is set only while its roots are borrowed.
    let (registers, address, roots) = unsafe {
        let registers = &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs;
        (registers, (*info).si_addr().addr() as u64, RUNNING.get().as_ref())
    };
    let trap = roots.and_then(|roots| {
        let bottom = roots.own().stack_limit.get() - HELPER_BYTES as u64;
        let is_overflow = signal == SIGSEGV && address.wrapping_sub(bottom) < HELPER_BYTES as u64;
        roots.in_code(registers[libc::REG_RIP as usize] as u64, |code, offset| {
            if is_overflow { Some(Trap::StackOverflow) } else { code.trap_at(offset) }
        })?
    });
    match roots.zip(trap) {
        Some((roots, trap)) => {
            roots.fault.set(Some(trap));
            roots.failed_at.set(Some(registers[libc::REG_RIP as usize] as u64));
            registers[libc::REG_RIP as usize] = Landing::at_entry(roots.own()).address as i64;
        }
        // SAFETY: they are this handler's own arguments.
        None => unsafe { pass_on(signal, info, context) },
    }
}

/// Gives a fault that is not ours to the handler before, or lets it happen again with none.
unsafe fn pass_on(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    let index = SIGNALS.iter().position(|&it| it == signal);
    let previous = PREVIOUS.get().zip(index).map(|(all, index)| all[index]);
    // SAFETY: an action's flags say what type its handler has.
    unsafe {
        match previous.filter(|it| ![libc::SIG_DFL, libc::SIG_IGN].contains(&it.sa_sigaction)) {
            Some(it) if it.sa_flags & libc::SA_SIGINFO != 0 => {
                mem::transmute::<usize, Handler>(it.sa_sigaction)(signal, info, context);
            }
            Some(it) => mem::transmute::<usize, extern "C" fn(c_int)>(it.sa_sigaction)(signal),
            None => _ = libc::signal(signal, libc::SIG_DFL),
        }
    }
}
