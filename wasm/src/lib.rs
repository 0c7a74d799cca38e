//! WebAssembly programs, with their structs, arrays and strings on a Caroni heap.
//!
//! A [`Program`] is the modules that may be linked together, and is shared by every thread that runs them. A
//! [`Store`] is one mutator's instances. `docs/wasm.md` describes the `wasm-sim` program, and `docs/compiled.md`
//! how the code uses the collector.
//!
//! ```
//! use caroni_wasm::{Module, Program, Store, Value};
//!
//! let module = Module::new(br#"
//!     (type $box (struct (field i32)))
//!     (func (export "twice") (param i32) (result i32)
//!         (struct.get $box 0 (struct.new $box (i32.add (local.get 0) (local.get 0)))))
//! "#.to_vec())?;
//! let (program, heap) = (Program::new(vec![module])?, caroni::Heap::new(Default::default())?);
//! Store::with(&mut heap.attach()?, &program, |store| {
//!     let twice = store.instantiate(0, &mut |_, _| Ok(None))?.function("twice")?;
//!     assert_eq!(store.call(twice, &[Value::I32(21)])?, [Value::I32(42)]);
//!     Ok(())
//! })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

// The layers, from the bottom up.
mod error;

mod abi;

mod module;

mod types;

mod linkage;

mod compile;

mod runtime;

mod hosts;

mod workloads;

pub use abi::Trap;
pub use error::Error;
pub use module::{Import, Module};
pub use runtime::{
    Export, Func, Handle, HostFunction, Instance, Program, Provided, Resolver, Store, Value,
};
pub use workloads::main;
