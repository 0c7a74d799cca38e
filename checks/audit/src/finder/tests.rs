use super::*;

fn find(text: &str) -> Findings {
    let publish = Wrapper {
        owner: "Slot".into(),
        method: "publish".into(),
        arguments: 1,
        relaxed: "set".into(),
        not_on: vec!["pool".into()],
    };
    Findings::in_file(text, &[publish]).unwrap()
}

/// Each mutant of a function's body.
fn mutants(body: &str) -> Vec<String> {
    let (before, after) = ("/* é */ fn f() { ", " }");
    let text = [before, body, after].concat();
    let mutate = |weakening: &Weakening| {
        let mut text = text.clone();
        text.replace_range(weakening.bytes.clone(), &weakening.replacement);
        text[before.len()..text.len() - after.len()].replace("::std::sync::atomic::Ordering::", "")
    };
    find(&text).weakenings.iter().map(mutate).collect()
}

#[test]
fn each_ordering_is_weakened_on_its_own() {
    assert_eq!(
        mutants("a.cas(Release, Ordering::Acquire)"),
        ["a.cas(Relaxed, Ordering::Acquire)", "a.cas(Release, Relaxed)"]
    );
    assert_eq!(mutants("a.load(crate::sync::SeqCst)"), ["a.load(Relaxed)"]);
}

#[test]
fn acq_rel_loses_either_half() {
    assert_eq!(mutants("a.swap(1, AcqRel)"), ["a.swap(1, Acquire)", "a.swap(1, Release)"]);
}

#[test]
fn a_fence_is_removed_or_weakened_but_never_relaxed() {
    assert_eq!(mutants("sync::fence(Acquire);"), ["();"]);
    assert_eq!(mutants("fence(SeqCst);"), ["();", "fence(AcqRel);"]);
    assert_eq!(mutants("fence(AcqRel);"), ["();", "fence(Acquire);", "fence(Release);"]);
}

#[test]
fn orderings_are_found_inside_macros() {
    assert_eq!(mutants("assert!(a.load(Acquire), \"\")"), ["assert!(a.load(Relaxed), \"\")"]);
    assert_eq!(mutants("vec![a.load(Acquire); 2]"), ["vec![a.load(Relaxed); 2]"]);
}

#[test]
fn each_call_of_a_wrapper_is_weakened() {
    assert_eq!(
        mutants("a.publish(x); Slot::publish(b, y); self.pool.publish(z); pages.publish();"),
        [
            "a.set(x); Slot::publish(b, y); self.pool.publish(z); pages.publish();",
            "a.publish(x); Slot::set(b, y); self.pool.publish(z); pages.publish();"
        ]
    );
}

#[test]
fn imports_comments_other_enums_and_tests_are_left_alone() {
    let found = find(
        r#"use crate::sync::{Acquire, Release};
        /// Acquire
        fn f() { /* Release */ a.load(Relaxed); g("Acquire", Action::Release); }
        #[cfg(test)] fn g() { a.load(Acquire); }
        #[cfg(test)] impl A { fn g() { a.load(Acquire); } }
        impl A { #[cfg(test)] fn h() { a.load(Acquire); } }
        #[cfg(test)] mod inline { fn g() { a.load(Acquire); } }
        #[cfg(test)] mod tests;"#,
    );
    assert_eq!(found.weakenings.len(), 0);
    assert_eq!(found.test_modules, ["inline", "tests"]);
}

#[test]
fn a_place_is_named_after_its_innermost_function() {
    let found = find(
        "const ORDER: Ordering = Acquire;
        impl<T> Page<T> { fn outer() { fn inner() { a.load(Acquire); } b.load(Acquire); } }",
    );
    let places: Vec<_> =
        found.weakenings.iter().map(|w| found.function_at(w.bytes.start)).collect();
    assert_eq!(places, ["ORDER", "inner", "Page::outer"]);
}
