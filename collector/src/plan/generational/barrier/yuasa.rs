//! Yuasa's deletion barrier: shade what is overwritten.
//!
//! Whatever was reachable when marking began is then marked, and all that dies meanwhile floats. The
//! first pause shades what roots and young objects refer to, so neither needs a barrier afterwards.
//! An object that was only weakly reachable is not in that snapshot, so reading one shades it.

use super::{Object, Rule, Shader};

pub struct Yuasa;

impl Rule for Yuasa {
    const SEES_DELETIONS: bool = true;

    fn deleted(shader: Shader<'_>, target: Object) {
        shader.shade(target);
    }

    fn read_weakly(shader: Shader<'_>, target: Object) {
        shader.shade(target);
    }
}
