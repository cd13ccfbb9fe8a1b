//! `pva values` on generated projects of one size, and of ten times that size.

use crate::Cost;
use crate::support::{Project, pva};

const PRELUDE: &str = "struct state { int total, limit; int cells[64]; };\n";

/// The number of files, of functions in each, and of paragraphs in each of those.
type Shape = [usize; 3];

pub fn run() {
    println!(
        "| Ten times the | From | CPU time | Ratio | Peak memory | Ratio |\n| --- | --- | --- | --- | --- | --- |"
    );
    for (what, shape, grows) in [
        ("files", [20, 5, 2], 0),
        ("functions", [1, 100, 2], 1),
        ("function's length", [1, 1, 40], 2),
    ] {
        let mut larger = shape;
        larger[grows] *= 10;
        let [small, large] =
            [shape, larger].map(|shape| Cost::of(pva().arg("values").arg(project(shape).root())));
        let times = format!(
            "{:.2} s to {:.2} s | {:.1}",
            small.cpu_seconds,
            large.cpu_seconds,
            large.cpu_seconds / small.cpu_seconds
        );
        let memory = format!(
            "{:.0} MB to {:.0} MB | {:.1}",
            small.megabytes,
            large.megabytes,
            large.megabytes / small.megabytes
        );
        let size = if grows == 2 {
            format!("{} lines", paragraph(0, "").lines().count() * shape[2])
        } else {
            shape[grows].to_string()
        };
        println!("| {what} | {size} | {times} | {memory} |");
    }
}

/// Each function calls a leaf, which for all but the first file is in another file.
fn project([files, functions, paragraphs]: Shape) -> Project {
    let project = Project::new(&[]);
    for file in 0..files {
        let leaf = format!("leaf{}", file / 2);
        let mut text = format!(
            "{PRELUDE}int {leaf}(int);\nint leaf{file}(int v) {{ return v < 0 ? -v : v + {file}; }}\n"
        );
        for function in 0..functions {
            let body: String =
                (0..paragraphs).map(|index| paragraph(function + index, &leaf)).collect();
            text += &format!(
                "int f{file}_{function}(struct state *s, int a, int b) {{\n{body}return a + s->total;\n}}\n"
            );
        }
        project.write(&format!("f{file}.c"), text);
    }
    project
}

/// Arithmetic, a branch, memory, a call and a loop.
fn paragraph(n: usize, leaf: &str) -> String {
    format!(
        "int x{n} = a * {n} + b;
         if (x{n} > s->limit) b = {leaf}(x{n});
         s->total += b;
         for (int i = 0; i < b; i++) s->cells[i & 63] = x{n};
         a ^= s->cells[{n} & 63];\n"
    )
}
