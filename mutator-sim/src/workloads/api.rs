//! The choice between the collector's two APIs, for the workloads that are written on both.

use strum::{EnumString, VariantNames};

use super::{Kind, Param, Setup};

#[derive(Clone, Copy, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum Api {
    Typed,
    Untyped,
}

impl Api {
    pub const PARAM: Param =
        Param::new("api", "typed", Kind::Choice(Api::VARIANTS), "The API that it is written on");

    pub fn of(setup: &Setup) -> Api {
        setup.params.choice("api").parse().expect("the choices are the variants")
    }
}
