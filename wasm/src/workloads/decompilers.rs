//! Three Java decompilers.

use std::sync::Arc;

use caroni_sim::workload::{Definition, Error, Kind, Outcome, Param, Prepared, Setup};

use super::jar;
use super::output::Output;
use super::packages::{self, Package};
use super::runner::{self, COUNT, Job, PRINT};
use crate::error::Result;
use crate::hosts::teavm::{self, Classes, Decompiler};
use crate::runtime::Store;

const JAR: Param = Param::required("jar", Kind::File, "The .jar with the classes to decompile")
    .ending_in(&["jar"]);

const fn classes(default: &'static str) -> Param {
    Param::new("classes", default, Kind::Count(1..=1 << 20), "How many, from the first by name")
}

pub const VINEFLOWER: Definition = Definition::new(
    "vineflower",
    "Decompiles Java classes with Vineflower",
    &[JAR, classes("40"), PRINT, COUNT],
    |setup| prepare(setup, "vineflower", packages::VINEFLOWER, Takes::All),
);

pub const CFR: Definition = Definition::new(
    "cfr",
    "Decompiles Java classes with CFR",
    &[JAR, classes("40"), PRINT, COUNT],
    |setup| prepare(setup, "cfr", packages::CFR, Takes::All),
);

pub const PROCYON: Definition = Definition::new(
    "procyon",
    "Decompiles Java classes with Procyon",
    &[JAR, classes("10"), PRINT, COUNT],
    |setup| prepare(setup, "procyon", packages::PROCYON, Takes::One),
);

/// How many classes a call of the package does.
enum Takes {
    All,
    One,
}

struct Decompiling {
    classes: Arc<Classes>,
    names: Vec<String>,
    takes: Takes,
}

fn prepare(setup: &Setup<'_>, name: &str, package: Package, takes: Takes) -> Prepared {
    let (path, wanted) = (setup.params.file("jar"), setup.params.count("classes") as usize);
    let classes = jar::read(path)?;
    let names =
        Vec::from_iter(classes.keys().filter(|name| !name.contains('$')).take(wanted).cloned());
    if names.len() < wanted {
        let remedy =
            if names.is_empty() { "name a jar of compiled code" } else { "lower `classes`" };
        return Err(Error::Usage(format!(
            "{} has {} top-level classes, not {wanted}; {remedy}",
            path.display(),
            names.len()
        )));
    }
    runner::prepare(
        setup,
        name,
        || package.read_module(),
        Decompiling { classes: Arc::new(classes), names, takes },
    )
}

impl Job for Decompiling {
    const GLUE: Option<&str> = Some(teavm::GLUE);

    fn precompile(&self, store: &mut Store<'_>) -> Result<()> {
        Decompiler::precompile(store)
    }

    fn run(&self, store: &mut Store<'_>, mut output: Output) -> Result<Outcome> {
        let decompiler = Decompiler::start(store, &self.classes)?;
        let sources: Vec<String> = match self.takes {
            Takes::All => decompiler.decompile_all(store, &self.names)?.into_values().collect(),
            Takes::One => self
                .names
                .iter()
                .map(|name| decompiler.decompile_one(store, name))
                .collect::<Result<_>>()?,
        };
        sources.iter().for_each(|source| output.write(source.as_bytes()));
        Ok(output.outcome())
    }
}
