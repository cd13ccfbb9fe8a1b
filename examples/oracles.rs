//! Runs the oracles, which `scripts/oracles` gives their inputs.

fn main() -> std::process::ExitCode {
    pva::oracle::main()
}
