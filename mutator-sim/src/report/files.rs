//! Writes a report into its folder, and takes away what an earlier one left there.

use std::collections::HashSet;
use std::path::Path;
use std::{fs, io};

use itertools::Itertools;

use super::chart::Edition;
use super::data::{Object, csv, summary};
use super::page::{Figure, Page, TABLES};
use super::{labels, legend, warnings};
use crate::analysis::Analysis;
use crate::host::parallel::Share;
use crate::store::{PAGE, PLOTS, SUMMARY};

/// Within the folder of plots.
const PAPER: &str = "paper";

/// `lists` are CSV files, by their names without the ending. One that is empty is not kept.
pub fn write(
    folder: &Path,
    analysis: &Analysis,
    lists: &[(&str, Vec<Object>)],
    share: Share,
) -> io::Result<()> {
    fs::write(folder.join(SUMMARY), csv::of_objects(summary::objects(analysis)))?;
    for (name, objects) in lists {
        let path = folder.join(name);
        match objects.is_empty() {
            true => remove(&path)?,
            false => fs::write(path, csv::of_objects(objects.iter().cloned()))?,
        }
    }

    let page = Page::of(analysis, share);
    let html = page.to_html();
    let earlier = fs::read_to_string(folder.join(PAGE)).unwrap_or_default();
    for stale in named_files(&earlier).difference(&named_files(&html)) {
        remove(&folder.join(stale))?;
    }
    // The page comes first, so that it names all that may have been written.
    fs::write(folder.join(PAGE), html)?;
    fs::create_dir_all(folder.join(PLOTS))?;
    let save = |file: &str, bytes: &[u8]| {
        let path = folder.join(file);
        path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(&path, bytes))
    };
    // A table goes into a paper alone, so it carries the method and the warnings.
    let remarks = [legend::of(analysis), warnings::all(analysis)].concat();
    page.tables().try_for_each(|it| save(&it.file, it.table.to_latex(&remarks).as_bytes()))?;
    let figures = page.figures().collect_vec();
    let drawn = share.map(&figures, |figure| draw_for_paper(figure));
    figures.iter().zip(drawn).try_for_each(|(figure, forms)| {
        save(&figure.file, figure.svg.as_bytes())?;
        let mut files = for_paper(&figure.file).into_iter().zip(forms.into_iter().flatten());
        files.try_for_each(|(file, bytes)| save(&file, &bytes))
    })
}

/// The contents of the files that [`for_paper`] names.
fn draw_for_paper(Figure { plot, .. }: &Figure) -> [Option<Vec<u8>>; 3] {
    let drawing = plot.chart.draw(&plot.caption, Edition::Paper);
    let mut data = plot.chart.data();
    if plot.caption.footnotes.iter().any(|note| note == labels::SIMULATED) {
        for (index, row) in data.iter_mut().enumerate() {
            row.push(if index == 0 { "simulated".into() } else { true.into() });
        }
    }
    [Some(drawing.svg.into_bytes()), drawing.pdf, Some(csv::of_rows(&data))]
}

/// The other forms of a plot.
fn for_paper(plot: &str) -> [String; 3] {
    let stem = Path::new(plot).file_stem().unwrap_or_default().display();
    ["svg", "pdf", "csv"].map(|ending| format!("{PLOTS}/{PAPER}/{stem}.{ending}"))
}

/// The plots and tables of a page's report. Any other file in their folders is somebody's own.
fn named_files(html: &str) -> HashSet<String> {
    let codes = html.split("<code>").filter_map(|rest| Some(rest.split_once("</code>")?.0));
    let files = codes.flat_map(|code| {
        let is_in = |folder: &str, ending: &str| {
            let stem =
                code.strip_prefix(folder).and_then(|it| it.strip_prefix('/')?.strip_suffix(ending));
            stem.is_some_and(|stem| stem.chars().all(|c| c.is_ascii_alphanumeric() || c == '-'))
        };
        let is_plot = is_in(PLOTS, ".svg");
        let own = (is_plot || is_in(TABLES, ".tex")).then(|| code.to_owned());
        own.into_iter().chain(is_plot.then(|| for_paper(code)).into_iter().flatten())
    });
    files.collect()
}

fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(|error| match error.kind() {
        io::ErrorKind::NotFound => Ok(()),
        _ => Err(error),
    })
}
