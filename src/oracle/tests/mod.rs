//! The oracles on small inputs, and the tests of the SSA layer that need C to start from.

mod faults;
mod interpreter;
mod lowering;

use std::path::Path;

use tempfile::TempDir;

use super::programs::{self, AGREES, Steps};
use super::{Build, Findings, sampled};

const STEPS: Steps = Steps { steps: 1_000_000, checked_steps: 1_000_000 };

/// The folder holds the file, and lives as long as the build is used.
fn build(text: &str) -> (Build, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.c");
    std::fs::write(&path, text).unwrap();
    (Build::new(&[path], &[]).unwrap(), folder)
}

#[test]
fn programs_run_as_gcc_builds_them_and_every_claim_holds() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/oracles/programs");
    let mut findings = Findings::default();
    for entry in std::fs::read_dir(folder).unwrap() {
        programs::check(&[entry.unwrap().path()], &[], STEPS, &mut findings).unwrap();
    }
    assert_eq!(findings.faults, [""; 0]);
    assert_eq!(findings.require_only(AGREES), Ok(()));
    assert!(findings.claims.exact > 1000, "{findings}");
}

#[test]
fn generated_functions_pass_all_three_oracles() {
    let (folder, mut findings) = (tempfile::tempdir().unwrap(), Findings::default());
    super::generated(0, super::BATCH, &[], &folder.path().join("batch"), &mut findings).unwrap();
    assert_eq!(findings.faults, [""; 0]);
    assert!(findings.claims.assumed > 0 && findings.claims.recurrences > 0, "{findings}");
    assert!(findings.printed_comparisons > 500, "{findings}");
}

#[test]
fn a_function_is_checked_on_memory_that_is_made_up() {
    let text = "struct node { int size; struct node *next; };
        int second(struct node *list) { list->size++; return list->next->size; }";
    let mut findings = Findings::default();
    sampled::check(&build(text).0, 0, 10, &mut findings);
    assert_eq!(findings.faults, [""; 0]);
    assert!(findings.claims.assumed > 0, "{findings}");
}
