//! Every plan and option works on a simulated machine, but for rayon's threads.

use crate::sim::{assert_mentions, command, finish, run, succeed};

const CHURN: &str = "churn ops=3000 round=1000 exact=2 steer=8 live=256K --verify";

#[test]
fn churn_passes_under_every_value_of_every_choice() {
    let list = succeed("list").stdout;
    let mut tried = 0;
    for line in list.split_once("Collector options").unwrap().1.lines().skip(1) {
        let Some(((key, default), values)) = line
            .split_whitespace()
            .next()
            .and_then(|it| it.split_once('='))
            .zip(line.rsplit_once('('))
        else {
            continue;
        };
        let is_choice = |value: &&str| value.chars().all(|it| it.is_ascii_lowercase() || it == '-');
        for value in values.1.trim_end_matches(')').split(", ").filter(is_choice) {
            if value == default || value == "rayon" || key == "verify" {
                continue;
            }
            // Cheney's scan has one worker.
            let workers = if value == "cheney" { 1 } else { 6 };
            run(&format!(
                "{CHURN} --mutators 3 --gc-threads {workers} --heap 48M --set {key}={value}"
            ));
            tried += 1;
        }
    }
    assert!(tried > 40, "{tried}");
}

#[test]
fn churn_passes_on_each_machine_with_many_threads() {
    for machine in ["flat-64", "xeon-2x32 --set affinity=spread", "epyc-2x48"] {
        run(&format!("{CHURN} --mutators 24 --machine {machine}"));
    }
}

#[test]
fn rayon_is_refused() {
    let refusal = finish(&mut command("run graph nodes=100 --set scheduler=rayon"), 2).stderr;
    assert_mentions(&refusal, &["scheduler", "simulated machine"]);
}
