//! What a program has written.

use std::io::{self, Write};

use caroni_sim::workload::Outcome;
use sha1::{Digest, Sha1};

#[derive(Clone)]
pub struct Output {
    hash: Sha1,
    bytes: u64,
    /// It goes to standard error too. Standard output is the laboratory's.
    is_printed: bool,
}

impl Output {
    pub fn new(is_printed: bool) -> Output {
        Output { hash: Sha1::new(), bytes: 0, is_printed }
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.hash.update(bytes);
        self.bytes += bytes.len() as u64;
        self.remark(bytes);
    }

    /// For what is printed but does not count.
    pub fn remark(&self, bytes: &[u8]) {
        if self.is_printed {
            // The run is worth finishing even if nobody reads any more.
            _ = io::stderr().write_all(bytes);
        }
    }

    /// The checksum is the hash's first six bytes, which JavaScript can hold too.
    pub fn outcome(self) -> Outcome {
        let hash = self.hash.finalize();
        let checksum = hash[..6].iter().fold(0, |sum, &byte| sum << u8::BITS | u64::from(byte));
        Outcome::new(checksum)
            .with("output_sha1", format!("{hash:x}"))
            .with("output_bytes", self.bytes)
    }
}
