//! One workload, to be run with every combination of some values.

use super::lists::List;
use crate::error::Error;
use crate::workloads::{self, Definition, Param};

#[derive(Default)]
pub struct Grid {
    pub workload: String,
    pub definition: Option<&'static Definition>,
    pub params: Vec<List>,
    /// The programs are among these.
    pub settings: Vec<List>,
    /// Alternatives, of which each overrides `settings`.
    pub configs: Vec<Vec<List>>,
    /// The goal and its side, if it is one.
    pub side: Option<(usize, usize)>,
}

impl Grid {
    /// If `is_open`, another program may have a workload that this build lacks.
    pub fn new(workload: &str, is_open: bool) -> Result<Self, Error> {
        let definition = match workloads::find(workload) {
            Err(_) if is_open && workload.starts_with(char::is_alphanumeric) => None,
            found => Some(found?),
        };
        Ok(Grid { workload: workload.into(), definition, ..Grid::default() })
    }

    /// Those that this build knows of.
    pub fn declared(&self) -> &'static [Param] {
        self.definition.map_or(&[], |definition| definition.params)
    }

    pub fn param(&self, name: &str) -> Option<&'static Param> {
        self.definition?.param(name)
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
