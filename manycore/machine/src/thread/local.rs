//! Values of which each simulated thread has its own.

use std::any::Any;
use std::ptr;

use crate::world;

/// As `std`'s macro, for simulated threads.
#[macro_export]
macro_rules! thread_local {
    ($($(#[$attribute:meta])* static $name:ident: $type:ty = $value:expr;)*) => {$(
        $(#[$attribute])*
        static $name: $crate::thread::LocalKey<$type> = $crate::thread::LocalKey::new(|| $value);
    )*};
}

/// What [`thread_local!`](crate::thread_local) declares.
pub struct LocalKey<T>(fn() -> T);

/// No simulation is running.
#[derive(Debug)]
pub struct AccessError;

impl<T: 'static> LocalKey<T> {
    #[doc(hidden)]
    pub const fn new(first: fn() -> T) -> Self {
        LocalKey(first)
    }

    /// # Errors
    /// Outside a simulation.
    pub fn try_with<R>(&'static self, action: impl FnOnce(&T) -> R) -> Result<R, AccessError> {
        let key = ptr::from_ref(self).addr();
        let find = |locals: &[(usize, Box<dyn Any>)]| {
            locals.iter().find(|it| it.0 == key)?.1.downcast_ref().map(ptr::from_ref::<T>)
        };
        let known = world::try_with(|world| find(&world.task().locals)).ok_or(AccessError)?;
        let value = known.or_else(|| {
            let first: Box<dyn Any> = Box::new(self.0());
            world::with(|world| {
                world.task().locals.push((key, first));
                find(&world.task().locals)
            })
        });
        // SAFETY: the box is dropped only once this thread has returned from all that it called.
        Ok(action(unsafe { &*value.expect("it has just been added") }))
    }

    /// The same, within one.
    pub fn with<R>(&'static self, action: impl FnOnce(&T) -> R) -> R {
        self.try_with(action).expect("this needs a simulation that is running")
    }
}
