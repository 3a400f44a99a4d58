//! The benchmarks of `docs/benchmarks.md`. Run them with `tests/bench [NAME...]`.

mod backlog;
mod catalog;
mod growth;
mod lambda;
mod load;
mod memory;
mod native;
mod peer;
mod served;
mod startup;
mod units;

use serde_json::json;

const ALL: [&str; 8] = [
    "peer", "native", "units", "startup", "backlog", "growth", "memory", "catalog",
];

#[tokio::main]
async fn main() {
    let mut names: Vec<String> = std::env::args().skip(1).collect();
    if names.is_empty() {
        names = ALL.map(str::to_owned).into();
    }
    for name in names {
        let (name, choice) = match name.split_once('=') {
            Some((name, choice)) => (name, Some(choice)),
            None => (&*name, None),
        };
        let events = || choice.map(|events| events.parse().expect("a number of events"));
        let figures = match name {
            "peer" => peer::measure(events()).await,
            "native" => native::measure().await,
            "units" => units::measure().await,
            "startup" => startup::measure().await,
            "backlog" => backlog::measure(events()).await,
            "catalog" => catalog::measure().await,
            "growth" => growth::measure(events()).await,
            "memory" => memory::measure(choice).await,
            other => panic!("{other} is none of {ALL:?}"),
        };
        println!("{:#}", json!({name: figures}));
    }
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    rounded(values[values.len() / 2])
}

fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

/// The most memory that a running process has had resident, on Linux.
fn peak_megabytes(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).expect("Linux");
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kibibytes = line.and_then(|line| line.trim_end_matches("kB").trim().parse::<f64>().ok());
    rounded(kibibytes.expect("a peak") * 1024.0 / 1e6)
}

/// The user and kernel time of all a running process's threads, on Linux.
fn cpu_seconds(process: u32) -> f64 {
    const TICKS_A_SECOND: f64 = 100.0;
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).expect("Linux");
    let fields = stat.rsplit_once(") ").expect("a name").1.split(' ');
    let ticks = fields.skip(11).take(2).map(str::parse::<f64>);
    ticks.sum::<Result<f64, _>>().expect("numbers") / TICKS_A_SECOND
}
