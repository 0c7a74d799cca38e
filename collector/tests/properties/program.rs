//! The operations that are drawn.

use caroni::Value;
use proptest::prelude::*;
use proptest_derive::Arbitrary;

use crate::model::SHAPES;
use crate::vocabulary::{Content, Steer, weighted};

pub const REGISTERS: usize = 6;

/// A root. An operation that needs a certain sort of object takes the first from here on.
#[derive(Clone, Copy, Debug, Arbitrary)]
pub struct Register(#[proptest(strategy = "0..REGISTERS")] pub usize);

/// A place in an object, counted round and round, and backwards if it is negative.
#[derive(Clone, Copy, Debug, Arbitrary)]
pub struct Place(#[proptest(strategy = "-6..6_isize")] isize);

impl Place {
    pub fn below(self, len: usize) -> usize {
        self.0.rem_euclid(len as isize) as usize
    }
}

/// In words. Now and then it makes a large object.
#[derive(Clone, Copy, Debug, Arbitrary)]
pub struct Length(
    #[proptest(
        strategy = "prop_oneof![12 => 0..8_usize, 1 => 16_380..16_388_usize, 1 => Just(33_000)]"
    )]
    pub usize,
);

#[derive(Clone, Copy, Debug, Arbitrary)]
pub struct ShapeIndex(#[proptest(strategy = "0..SHAPES.len()")] pub usize);

#[derive(Clone, Copy, Debug, Arbitrary)]
pub struct Operand(#[proptest(strategy = "contents()")] pub Content<Register>);

fn contents() -> impl Strategy<Value = Content<Register>> {
    let ints = (Value::MIN_INT..=Value::MAX_INT).prop_map(Content::Int);
    prop_oneof![1 => Just(Content::Null), 1 => ints, 6 => any::<Register>().prop_map(Content::Ref)]
}

fn steering() -> impl Strategy<Value = Steer> {
    any::<usize>().prop_map(|ticket| weighted(Steer::ALL, &mut |bound| ticket % bound))
}

#[derive(Clone, Copy, Debug, Arbitrary)]
pub enum Recipe {
    #[proptest(weight = 3)]
    Record(ShapeIndex),
    #[proptest(weight = 2)]
    Array(Length),
    Bytes(Length, u8),
    Weak,
    Ephemeron,
    Code(Length, [bool; 2]),
    Foreign,
}

#[derive(Clone, Copy, Debug, Arbitrary)]
pub enum Operation {
    #[proptest(weight = 12)]
    Allocate {
        to: Register,
        recipe: Recipe,
        from: [Register; 2],
        /// Chooses among the calls that allocate.
        way: [u8; 2],
        pretenured: bool,
    },
    /// From any sort of object, so it may bring one back that was only weakly reachable.
    #[proptest(weight = 5)]
    Load {
        to: Register,
        from: Register,
        at: Place,
    },
    /// By a store, a patch or a traced handle, as the object needs.
    #[proptest(weight = 10)]
    Store {
        host: Register,
        at: Place,
        value: Operand,
    },
    CompareExchange {
        host: Register,
        at: Place,
        current: Operand,
        new: Operand,
    },
    #[proptest(weight = 2)]
    Fill {
        host: Register,
        range: [Place; 2],
        value: Operand,
    },
    #[proptest(weight = 2)]
    Copy {
        host: Register,
        at: Place,
        source: Register,
        range: [Place; 2],
    },
    WriteByte {
        host: Register,
        at: Place,
        byte: u8,
    },
    Shrink {
        array: Register,
        len: Place,
    },
    #[proptest(weight = 2)]
    Reshape {
        record: Register,
        shape: ShapeIndex,
    },
    Invalidate(Register),
    Pin(Register),
    Unpin,
    /// Saves an image and loads it.
    #[proptest(weight = 2)]
    Image {
        to: Register,
        from: Register,
        read_only: bool,
        same_shapes: bool,
    },
    /// In KiB. It makes the pacer take steps.
    #[proptest(weight = 3)]
    Garbage(u8),
    #[proptest(weight = 21)]
    Steer(#[proptest(strategy = "steering()")] Steer),
}
