//! All that a run can be told, apart from its workload.

pub mod options;
