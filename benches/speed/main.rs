//! pva beside clangd and gcc, and how it scales. `scripts/benchmark` runs it; Linux only.
//!
//! Arguments choose among `editing`, `batch` and `scaling`.

mod editing;
mod scaling;
#[path = "../../tests/product/support/mod.rs"]
pub mod support;

use std::process::{Command, Stdio};
use std::time::Instant;

use support::{Outcome, corpus, pva};

fn main() {
    let chosen: Vec<_> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let parts: [(&str, fn()); 3] =
        [("editing", editing::run), ("batch", batch), ("scaling", scaling::run)];
    for (name, run) in parts {
        if chosen.is_empty() || chosen.iter().any(|it| it == name) {
            let load = std::fs::read_to_string("/proc/loadavg").unwrap();
            println!("\n{name} (load average {})\n", load.split(' ').next().unwrap());
            run();
        }
    }
}

fn batch() {
    let file = corpus("sqlite").join("sqlite3.c");
    println!("| Command | Time | CPU time | Peak memory |\n| --- | --- | --- | --- |");
    let gcc = Cost::of(Command::new("gcc").args(["-O0", "-c", "-o", "/dev/null"]).arg(&file));
    let pva = Cost::of(pva().arg("values").arg(&file));
    for (name, cost) in [("gcc -O0 -c sqlite3.c", gcc), ("pva values sqlite3.c", pva)] {
        println!(
            "| `{name}` | {:.2} s | {:.2} s | {:.0} MB |",
            cost.seconds, cost.cpu_seconds, cost.megabytes
        );
    }
}

struct Cost {
    seconds: f64,
    cpu_seconds: f64,
    megabytes: f64,
}

impl Cost {
    /// The median of three runs, by time.
    fn of(command: &Command) -> Self {
        let mut runs = [(); 3].map(|()| {
            let mut timed = Command::new("time");
            timed.args(["-f", "%U %S %M"]).arg(command.get_program()).args(command.get_args());
            let start = Instant::now();
            let outcome = Outcome::of(timed.stdout(Stdio::null()));
            let seconds = start.elapsed().as_secs_f64();
            assert_eq!(outcome.code, 0, "{}", outcome.errors);
            let figures: Vec<f64> = outcome
                .errors
                .lines()
                .last()
                .unwrap()
                .split(' ')
                .map(|it| it.parse().unwrap())
                .collect();
            Self { seconds, cpu_seconds: figures[0] + figures[1], megabytes: figures[2] / 1024.0 }
        });
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let [_, median, _] = runs;
        median
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
