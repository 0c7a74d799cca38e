//! An experiment as the user wrote it: flags, over a file or the built-in one.

use std::path::Path;

use super::lists::List;
use super::procedure::Procedure;
use super::slurm::Cluster;
use super::{built_in, file};
use crate::error::Error;
use crate::request::flags::Shared;
use crate::request::hints;
use crate::request::refuse_repeats;
use crate::text::assignment::Assignment;
use crate::workloads::{self, Definition, Kind, Param};

#[derive(Default)]
pub struct Design {
    /// What its folder is called by default.
    pub name: String,
    pub grids: Vec<Grid>,
    pub procedure: Procedure,
    pub cluster: Cluster,
}

/// One workload, to be run with every combination of these values.
pub struct Grid {
    pub workload: &'static Definition,
    pub params: Vec<List>,
    pub settings: Vec<List>,
    /// Alternatives, of which each overrides `settings`.
    pub configs: Vec<Vec<List>>,
}

impl Design {
    pub fn new(flags: &Shared, procedure: Procedure, cluster: Cluster) -> Result<Self, Error> {
        let mut design = match flags.workload.as_deref() {
            None => Design::of("built-in", built_in::grids()),
            Some(path) if hints::is_experiment(path)? => file::read(Path::new(path))?,
            Some(names) => {
                let names = List::of_values("workload", names).values;
                let grids = names.iter().map(|name| workloads::find(name).map(Grid::new));
                Design::of(&names.join("+"), grids.collect::<Result<_, _>>()?)
            }
        };
        let settings = flags.settings()?;
        refuse_repeats(&flags.params)?;
        refuse_repeats(&settings)?;
        flags.params.iter().try_for_each(|param| design.set_param(param))?;
        for (key, text) in &settings {
            design.grids.iter_mut().for_each(|grid| grid.set(List::of_values(key, text)));
        }
        let (procedure, cluster) = (procedure.or(design.procedure), cluster.or(design.cluster));
        Ok(Design { procedure, cluster, ..design })
    }

    pub fn of(name: &str, grids: Vec<Grid>) -> Self {
        Design { name: name.into(), grids, ..Design::default() }
    }

    /// A parameter applies to every workload that has it.
    fn set_param(&mut self, (name, text): &Assignment) -> Result<(), Error> {
        if self.grids.iter().all(|grid| grid.param(name).is_none()) {
            let params = self.grids.iter().flat_map(|grid| grid.workload.params);
            return Err(Error::unknown("parameter", name, params.map(|param| param.name)));
        }
        for grid in &mut self.grids {
            match grid.param(name).map(|param| &param.kind) {
                Some(Kind::File) => grid.set_param(List::of_files(name, text)),
                Some(_) => grid.set_param(List::of_values(name, text)),
                None => {}
            }
        }
        Ok(())
    }
}

impl Grid {
    pub fn new(workload: &'static Definition) -> Self {
        Grid { workload, params: Vec::new(), settings: Vec::new(), configs: Vec::new() }
    }

    pub fn param(&self, name: &str) -> Option<&'static Param> {
        self.workload.param(name)
    }

    /// For every configuration.
    pub fn set(&mut self, setting: List) {
        self.configs.iter_mut().for_each(|lists| lists.retain(|list| list.name != setting.name));
        replace(&mut self.settings, setting);
    }

    /// All the settings of each configuration. There is at least one.
    pub fn alternatives(&self) -> Vec<Vec<List>> {
        let merged = |config: &[List]| {
            let mut settings = self.settings.clone();
            config.iter().for_each(|list| replace(&mut settings, list.clone()));
            settings
        };
        match &self.configs[..] {
            [] => vec![merged(&[])],
            configs => configs.iter().map(|config| merged(config)).collect(),
        }
    }

    pub fn set_param(&mut self, param: List) {
        replace(&mut self.params, param);
    }
}

fn replace(lists: &mut Vec<List>, new: List) {
    lists.retain(|list| list.name != new.name);
    lists.push(new);
}
