//! `report` and `compare`, over runs that are made up so that the right figures are known.

mod browser;
mod compare;
mod figures;
mod page;
mod paper;
mod programs;
mod ratios;
mod runs;
mod targets;
