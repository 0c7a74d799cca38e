//! Heap sizes such as `2x`, once the smallest heap has been measured.

use crate::error::Error;
use crate::launch::Launcher;
use crate::minheap::{PAGE_BYTES, Search};
use crate::settings::options::HEAP;
use crate::store::{Entrant, Folder, Minimum};

/// Gives each multiple its size in the manifest. A size stays once it is there, since a second
/// search need not find the same.
pub fn measure(folder: &mut Folder) -> Result<(), Error> {
    for Minimum { program, request, mut points } in folder.manifest.minima.clone() {
        let manifest = &mut folder.manifest;
        points.retain(|&it| {
            manifest
                .points
                .get(it)
                .is_some_and(|it| it.config.get(HEAP).is_some_and(|it| it.is_string()))
        });
        if points.is_empty() {
            continue;
        }
        let Entrant { program, .. } = manifest.entrant(program.as_deref());
        let search = Search { repeat: 1, launcher: Launcher::new(&program, manifest.timeout()) };
        let minimum = search.run(&manifest.located(request))?.passes / PAGE_BYTES;
        for point in points {
            let point = &mut manifest.points[point];
            let pages = point.heap_multiple.unwrap_or(1.0) * minimum as f64;
            point.config[HEAP] = (pages.round() as usize * PAGE_BYTES).into();
        }
        folder.save_manifest()?;
    }
    Ok(())
}
