//! Dijkstra's insertion barrier: shade what is stored.
//!
//! The host's colour is not tested, because that load could overtake the store unless a fence stood
//! between them. The price is that an object floats if it is overwritten once it has been shaded.

use super::{Object, Rule, Shader, Slot};

pub struct Dijkstra;

impl Rule for Dijkstra {
    const SHADES_INSERTIONS: bool = true;

    #[inline]
    fn inserted(shader: Shader<'_>, _: Object, _: Option<Slot>, target: Object) {
        shader.shade(target);
    }
}
