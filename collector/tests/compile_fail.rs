//! Misuse that the compiler refuses. `TRYBUILD=overwrite` records its messages anew.

use caroni::{Gc, Global, Heap, Local, Mutator, Scope, Shape, Value, typed};
use static_assertions::{assert_impl_all, assert_not_impl_any};

// What may change threads. The compiler's messages for these would quote private fields, so they
// are asserted here and not recorded.
assert_not_impl_any!(Mutator: Send, Sync);
assert_not_impl_any!(Gc<'static>: Send, Sync);
assert_not_impl_any!(Value<'static>: Send, Sync);
assert_not_impl_any!(Scope<'static>: Send, Sync);
assert_not_impl_any!(Local<'static>: Send, Sync);
assert_not_impl_any!(typed::Typed<'static>: Send, Sync, Unpin, Sized);
assert_not_impl_any!(typed::Ref<'static, 'static, str>: Send, Sync);
assert_not_impl_any!(typed::Scope<'static, 'static>: Send, Sync);
assert_not_impl_any!(typed::Local<'static, 'static, str>: Send, Sync);
assert_impl_all!(typed::Global<str>: Send, Sync);
assert_impl_all!(Heap: Send, Sync);
assert_impl_all!(Shape: Send, Sync);
assert_impl_all!(Global: Send, Sync);

#[test]
fn references_handles_and_entries_cannot_outlive_what_keeps_them_valid() {
    trybuild::TestCases::new().compile_fail("tests/misuse/*.rs");
}
