//! What has to be known of all functions before any is translated.

use rayon::prelude::*;
use wasmparser::Operator;

use crate::module::Module;

pub struct Survey {
    functions: Vec<Summary>,
    /// Of the functions that take nothing and do nothing, the one that is most often made a reference. Lazy
    /// initialisation leaves such a one in place of each initialiser that has run.
    pub idle: Option<u32>,
}

#[derive(Clone, Default)]
pub struct Summary {
    /// Its instructions, with its locals and the targets of its tables of branches. An imported function has none.
    pub size: usize,
    pub has_tail_call: bool,
    /// Every cycle of calls has such a function, so a poll at the start of each bounds any recursion.
    pub polls: bool,
    callees: Vec<u32>,
    referred: Vec<u32>,
}

pub fn operators(module: &Module, function: u32) -> impl Iterator<Item = Operator<'_>> {
    let reader = module.body(function).map(|it| it.get_operators_reader().expect("it is valid"));
    reader.into_iter().flatten().map(|operator| operator.expect("it is valid"))
}

impl Survey {
    pub fn of(module: &Module) -> Survey {
        let functions = (0..module.functions.len() as u32).into_par_iter();
        let functions: Vec<_> = functions.map(|it| Summary::of(module, it)).collect();
        let mut references = vec![0_usize; functions.len()];
        functions.iter().flat_map(|it| &it.referred).for_each(|&it| references[it as usize] += 1);
        let is_idle = |&index: &usize| {
            let ty = module.types[module.functions[index] as usize].unwrap_func();
            functions[index].size == 1 && ty.params().is_empty() && references[index] > 0
        };
        let idle = (0..functions.len()).filter(is_idle).max_by_key(|&index| references[index]);
        let mut survey = Survey { functions, idle: idle.map(|index| index as u32) };
        survey.break_cycles();
        survey
    }

    pub fn get(&self, function: u32) -> &Summary {
        &self.functions[function as usize]
    }

    /// A depth-first walk, in which a call back into the path closes a cycle.
    fn break_cycles(&mut self) {
        /// No call runs more instructions than this without a poll or a loop.
        const MOST_UNPOLLED: usize = 100_000;
        let mut costs: Vec<Option<usize>> = vec![None; self.functions.len()];
        let (mut is_on_path, mut path) = (vec![false; costs.len()], Vec::new());
        for first in 0..costs.len() {
            path.push(first);
            while let Some(&caller) = path.last() {
                let summary = &mut self.functions[caller];
                let cost = *costs[caller].get_or_insert(summary.size);
                is_on_path[caller] = true;
                summary.polls |= cost > MOST_UNPOLLED;
                match summary
                    .callees
                    .last()
                    .filter(|_| !summary.polls)
                    .map(|&it| (it as usize, costs[it as usize]))
                {
                    Some((callee, None)) => path.push(callee),
                    Some((callee, Some(more))) => {
                        (summary.polls, costs[caller]) = (is_on_path[callee], Some(cost + more));
                        summary.callees.pop();
                    }
                    None => {
                        (is_on_path[caller], costs[caller]) =
                            (false, Some(if summary.polls { 0 } else { cost }));
                        path.pop();
                    }
                }
            }
        }
    }
}

impl Summary {
    fn of(module: &Module, function: u32) -> Summary {
        use Operator::*;
        let locals = module
            .body(function)
            .into_iter()
            .flat_map(|it| it.get_locals_reader().expect("it is valid"));
        let size = locals.map(|group| group.expect("it is valid").0 as usize).sum();
        let mut summary = Summary { size, ..Summary::default() };
        for operator in operators(module, function) {
            summary.size += 1;
            summary.has_tail_call |= matches!(
                operator,
                ReturnCall { .. } | ReturnCallRef { .. } | ReturnCallIndirect { .. }
            );
            match operator {
                Call { function_index } | ReturnCall { function_index } => {
                    summary.callees.push(function_index)
                }
                BrTable { targets } => summary.size += targets.len() as usize,
                RefFunc { function_index } => summary.referred.push(function_index),
                CallRef { .. }
                | CallIndirect { .. }
                | ReturnCallRef { .. }
                | ReturnCallIndirect { .. } => {
                    summary.polls = true;
                }
                _ => {}
            }
        }
        summary
    }
}
