//! Sets `cfg(thread_sanitizer)` in a build under ThreadSanitizer, which stable Rust has no test for.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_SANITIZE").is_ok_and(|names| names.contains("thread")) {
        println!("cargo::rustc-cfg=thread_sanitizer");
    }
}
