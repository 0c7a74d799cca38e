//! An experiment as the user wrote it: flags, over a file or the built-in one.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::choice::{Choice, Selector};
use super::cluster::Cluster;
use super::grid::Grid;
use super::lists::List;
use super::procedure::Procedure;
use super::{built_in, file};
use crate::error::Error;
use crate::launch::Program;
use crate::request::flags::Shared;
use crate::request::{PROGRAM, hints, refuse_repeats};
use crate::store::Target;
use crate::text::assignment::Assignment;
use crate::workloads::Kind;

#[derive(Default)]
pub struct Design {
    /// What its folder is called by default.
    pub name: String,
    /// The file that it was read from.
    pub source: Option<PathBuf>,
    pub grids: Vec<Grid>,
    /// With none, this build makes the runs.
    pub programs: Vec<Program>,
    /// Some are other executables, which may know names and values that this build does not.
    pub is_open: bool,
    pub goals: Vec<Goal>,
    pub skips: Vec<Selector>,
    pub procedure: Procedure,
    pub cluster: Cluster,
}

/// A target whose sides are still grids.
pub struct Goal {
    /// The name of its file.
    pub group: String,
    pub target: Target,
    pub is_chosen: bool,
}

impl Design {
    pub fn new(
        flags: &Shared,
        choice: Choice,
        procedure: Procedure,
        cluster: Cluster,
    ) -> Result<Self, Error> {
        let is_open = !choice.programs.is_empty();
        let of =
            |name: &str, grids| Design { name: name.into(), grids, is_open, ..Design::default() };
        let mut design = match flags.workload.as_deref() {
            None => of("built-in", built_in::grids()),
            Some(path) if hints::is_experiment(path)? => file::read(Path::new(path), is_open)?,
            Some(names) => {
                let names = List::of_values("workload", names).values;
                of(&names.join("+"), names.iter().map(|it| Grid::new(it, is_open)).try_collect()?)
            }
        };
        if !design.is_open {
            flags.check_options()?;
        }
        let settings = flags.settings();
        refuse_repeats(&flags.params)?;
        refuse_repeats(&settings)?;
        flags.params.iter().try_for_each(|param| design.set_param(param))?;
        for (key, text) in &settings {
            design.grids.iter_mut().for_each(|grid| grid.set(List::of_values(key, text)));
        }
        design.choose(choice)?;
        let (procedure, cluster) = (procedure.or(design.procedure), cluster.or(design.cluster));
        Ok(Design { procedure, cluster, ..design })
    }

    pub fn choose(&mut self, choice: Choice) -> Result<(), Error> {
        let others = choice.place(&mut self.programs)?;
        self.refuse_idle(&others)?;
        self.programs.extend(others);
        self.skips = choice.skips;
        if choice.targets.is_empty() {
            return Ok(());
        }
        if self.goals.is_empty() {
            return Err(Error::Usage(
                "--target needs an experiment file that has [[target]]s".into(),
            ));
        }
        let names = self.goals.iter().flat_map(|goal| [&*goal.group, &goal.target.name]);
        let names = names.unique().collect_vec();
        if let Some(unknown) = choice.targets.iter().find(|it| !names.contains(&it.as_str())) {
            return Err(Error::unknown("target", unknown, names));
        }
        for Goal { group, target, is_chosen } in &mut self.goals {
            *is_chosen = choice.targets.contains(group) || choice.targets.contains(&target.name);
        }
        self.grids.retain(|grid| grid.side.is_some_and(|(goal, _)| self.goals[goal].is_chosen));
        Ok(())
    }

    /// Refuses a new program that no run would use. The first of all runs the sides that name none.
    fn refuse_idle(&self, others: &[Program]) -> Result<(), Error> {
        let chooses = |grid: &Grid| {
            grid.side.is_some()
                || grid.alternatives().iter().all(|it| it.iter().any(|list| list.name == PROGRAM))
        };
        let lists = self
            .grids
            .iter()
            .flat_map(Grid::alternatives)
            .flatten()
            .filter(|list| list.name == PROGRAM);
        let named = lists.flat_map(|list| list.values).collect_vec();
        let is_named = |Program { name, .. }: &Program| {
            named.iter().any(|it| {
                it == name || it.strip_suffix('*').is_some_and(|start| name.starts_with(start))
            })
        };
        if let Some(idle) =
            others.iter().skip(usize::from(self.programs.is_empty())).find(|it| !is_named(it))
            && self.grids.iter().all(chooses)
        {
            let name = &idle.name;
            return Err(Error::Usage(format!(
                "the file chooses its programs, and `{name}` is not among them"
            )));
        }
        Ok(())
    }

    /// A parameter applies to every workload that has it.
    fn set_param(&mut self, (name, text): &Assignment) -> Result<(), Error> {
        let is_known = self.grids.iter().any(|grid| grid.param(name).is_some());
        if !is_known && !self.is_open {
            let params = self.grids.iter().flat_map(Grid::declared);
            return Err(Error::unknown("parameter", name, params.map(|param| param.name)));
        }
        let all_defined = self.grids.iter().all(|grid| grid.definition.is_some());
        for grid in &mut self.grids {
            match grid.param(name).map(|param| &param.kind) {
                Some(Kind::File) => grid.set_param(List::of_files(name, text)),
                None if is_known || grid.definition.is_some() && !all_defined => {}
                _ => grid.set_param(List::of_values(name, text)),
            }
        }
        Ok(())
    }

    /// The one that makes a point's runs.
    pub fn program(&self, name: Option<&str>) -> Program {
        let named = self.programs.iter().find(|program| Some(&*program.name) == name);
        named.cloned().unwrap_or_else(Program::this)
    }

    /// A name that ends in `*` stands for all that begin so and have the workload.
    pub fn programs_named(&self, name: &str, workload: &str) -> Vec<String> {
        let is_exact = self.programs.iter().any(|program| program.name == name);
        let Some(start) = name.strip_suffix('*').filter(|_| !is_exact) else {
            return vec![name.into()];
        };
        let alike =
            self.programs.iter().filter(|it| it.name.starts_with(start) && it.runs(workload));
        alike.map(|program| program.name.clone()).collect()
    }

    /// Those that run a grid where it names none: the first for a target's side, and otherwise all.
    pub fn usual_programs(&self, grid: &Grid) -> List {
        let able = self.programs.iter().filter(|program| program.runs(&grid.workload));
        let able = able.take(if grid.side.is_some() { 1 } else { usize::MAX });
        List { name: PROGRAM.into(), values: able.map(|program| program.name.clone()).collect() }
    }
}
