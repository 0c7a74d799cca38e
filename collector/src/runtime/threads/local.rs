//! What a plan keeps for each mutator, in a type that only the plan knows.

use std::any::{Any, TypeId};
use std::ptr;

pub struct Local {
    /// Beside the value, so that checking it takes no call.
    type_id: TypeId,
    value: Box<dyn Any + Send>,
}

impl Local {
    pub fn new<T: Any + Send>(value: T) -> Local {
        Local { type_id: TypeId::of::<T>(), value: Box::new(value) }
    }

    #[inline(always)]
    pub fn get<T: Any>(&self) -> &T {
        assert!(self.type_id == TypeId::of::<T>(), "a plan gets back what it attached");
        // SAFETY: `new` boxed a value of this type.
        unsafe { &*ptr::from_ref(&*self.value).cast::<T>() }
    }
}
