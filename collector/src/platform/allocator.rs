//! The C library's allocator, which holds the tables of handles and finalisers.

/// Has it give its free pages back. Only glibc's keeps them, wherever a block in use lies above.
pub fn trim_allocator() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}
