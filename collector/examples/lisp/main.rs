//! A small Lisp on Caroni's typed API, with closures, lists and two threads.
//!
//! `cargo run --release --example lisp [FILE]` runs a program, or `sums.lisp` without one. A program
//! is some `(define NAME VALUE)` and then one expression, made of integers, `()`, `lambda`, `if`,
//! `cons`, `car`, `cdr`, `+`, `-`, `*`, `<` and `parallel`. Only `()` is false.

#![forbid(unsafe_code)]

mod machine;
mod syntax;

use std::process::ExitCode;
use std::{env, fs};

use caroni::{Heap, Options};

use machine::{Machine, Outcome};

const SUMS: &str = include_str!("sums.lisp");

fn run(text: &str, heap: &Heap) -> Outcome<String> {
    let program = syntax::parse(text)?;
    heap.attach()?.typed(|m| Machine { program: &program }.run(m))
}

fn run_argument() -> Outcome<()> {
    let text = match env::args_os().nth(1) {
        Some(path) => {
            fs::read_to_string(&path).map_err(|error| format!("{}: {error}", path.display()))?
        }
        None => SUMS.into(),
    };
    let heap = Heap::new(Options::default())?;
    println!("{}", run(&text, &heap)?);
    let stats = heap.stats();
    eprintln!(
        "{} minor and {} major collections",
        stats.minor_collections, stats.major_collections
    );
    Ok(())
}

fn main() -> ExitCode {
    run_argument().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

#[cfg(test)]
mod tests {
    use caroni::Compaction;

    use super::*;

    fn heap(adjust: impl FnOnce(&mut Options)) -> Heap {
        let mut options = Options::default();
        options.heap_limit = Some(16 << 20);
        adjust(&mut options);
        Heap::new(options).unwrap()
    }

    #[test]
    fn two_threads_add_up_doubles_and_squares() {
        let heap = heap(|_| {});
        assert_eq!(run(SUMS, &heap).unwrap(), "(10000100000 . 333338333350000)");
        assert!(heap.stats().minor_collections > 0);
    }

    #[test]
    fn the_answer_holds_while_everything_moves_all_the_time() {
        let heap = heap(|options| {
            (options.stress, options.verify) = (17.try_into().ok(), true);
            options.compaction = Compaction::Always;
        });
        assert_eq!(run(&SUMS.replace("100000", "100"), &heap).unwrap(), "(10100 . 338350)");
        assert!(heap.stats().compacted_bytes > 0);
    }

    #[test]
    fn a_faulty_program_gets_an_error_and_leaves_the_heap_usable() {
        let heap = heap(|_| {});
        for (program, phrase) in [
            ("(car 1)", "expected a Pair"),
            ("(parallel 1 (x))", "`x` is not defined"),
            ("((lambda (x) x))", "1 arguments got 0"),
            ("(* 2000000000 2000000000)", "62 bits"),
            ("(define f (lambda () (+ 1 (f)))) (parallel 1 (f))", "too deep"),
            ("(define f (lambda (list) (f (cons 1 list)))) (f ())", "out of memory"),
        ] {
            let error = run(program, &heap).unwrap_err().to_string();
            assert!(error.contains(phrase), "{program}: {error}");
        }
        assert_eq!(run("(cons 1 (cons (cons 2 3) ()))", &heap).unwrap(), "(1 (2 . 3))");
    }
}
