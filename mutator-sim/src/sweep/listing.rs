//! What `--dry-run` prints: the command of each combination, as a script for a shell.

use crate::error::Error;
use crate::experiment;
use crate::launch::{Launcher, Program, probe};
use crate::store::{Manifest, Point, Target};

/// `program` gives the one of that name, or this build.
pub fn commands(
    manifest: &Manifest,
    program: impl Fn(Option<&str>) -> Program,
) -> Result<String, Error> {
    let line = |point: &Point| {
        let program = program(point.program.as_deref());
        probe::check_command(&program, &experiment::sized(&point.request()))?;
        let launcher =
            Launcher { wrap: &manifest.wrap, ..Launcher::new(&program, manifest.timeout()) };
        Ok::<_, Error>(launcher.command_line(&manifest.located(point.request()))? + "\n")
    };
    let of_target =
        |target: &Target| Vec::from_iter(target.sides.iter().flat_map(|it| it.points.clone()));
    let listed = Vec::from_iter(manifest.targets.iter().flat_map(of_target));
    let others = manifest.points.iter().filter(|point| !listed.contains(point));
    let mut text = others.map(line).collect::<Result<String, _>>()?;
    for target @ Target { name, work, bound, .. } in &manifest.targets {
        let bound = bound.map(|bound| format!(", {bound}")).unwrap_or_default();
        text += &format!("# {name}: {work}{bound}").replace(char::is_control, " ");
        text.push('\n');
        text += &of_target(target).iter().map(line).collect::<Result<String, _>>()?;
    }
    Ok(text)
}
