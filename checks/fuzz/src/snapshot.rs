//! Any bytes are refused with a message, or read as a graph whose references all lead to its nodes.

#![no_main]

use std::path::Path;

use caroni_sim::heapsnapshot::{self, Reference};
use libfuzzer_sys::fuzz_target;

fuzz_target!(|input: &[u8]| {
    match heapsnapshot::read_from(input, Path::new("input")) {
        Ok(snapshot) => {
            let count = snapshot.nodes().len();
            for reference in (0..count).flat_map(|node| snapshot.references(node)) {
                let last = match reference {
                    Reference::Strong(target) | Reference::Weak(target) => target,
                    Reference::Ephemeron { key, value } => key.max(value),
                };
                assert!(last < count);
            }
            let alive = snapshot.reachable(|_| false);
            for reference in
                (0..count).filter(|&it| alive[it]).flat_map(|it| snapshot.references(it))
            {
                assert!(!matches!(reference, Reference::Strong(target) if !alive[target]));
            }
        }
        Err(error) => assert!(error.to_string().len() < 1000, "a message quotes too much: {error}"),
    }
});
