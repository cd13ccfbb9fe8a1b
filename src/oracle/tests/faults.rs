//! Planted faults, which show that each oracle can fail.
//!
//! A fault is planted by giving one side of a comparison a twin of the program: one with the same
//! instructions, and the meaning that a faulty stage would have given to the original.

use super::super::{Findings, generator, printed, programs};
use super::{STEPS, build};
use crate::explain::Values;

/// What the solver's oracle says when `text` is run, and analysed with `from` replaced by `to`.
fn solver_faults(text: &str, from: &str, to: &str) -> Vec<String> {
    let faults = |analysed: &str| {
        let mut findings = Findings::default();
        let ((run, _first), (analysed, _second)) = (build(text), build(analysed));
        programs::check_claims(&run, &analysed, STEPS, &mut findings);
        findings.faults
    };
    assert_eq!(faults(text), [""; 0]);
    faults(&text.replace(from, to))
}

#[track_caller]
fn assert_caught(faults: &[String], words: &[&str]) {
    let tells = |fault: &String| words.iter().all(|word| fault.contains(word));
    assert!(faults.iter().any(tells), "no fault says {words:?}: {faults:#?}");
}

#[test]
fn the_front_end_drops_a_sign_extension() {
    let text =
        "int widen(long n) { return (signed char)n; } int main(void) { return widen(-1) < 0; }";
    let (original, _folder) = build(text);
    let (mut faulty, _other) = build(&text.replace("signed", "unsigned"));
    faulty.sources = original.sources.clone();
    let mut findings = Findings::default();
    programs::compare_with_gcc(&original, STEPS, &mut findings);
    assert_eq!(findings.faults, [""; 0]);
    programs::compare_with_gcc(&faulty, STEPS, &mut findings);
    assert_caught(&findings.faults, &["ends with Some(0)", "with Some(1)"]);
}

#[test]
fn the_solver_drops_a_sign_extension() {
    let text = "signed char c = -1; int widen(void) { return c; } int main(void) { widen(); }";
    assert_caught(
        &solver_faults(text, "signed", "unsigned"),
        &["in main", "is 0xffffffff, but the claim is 0xff"],
    );
}

#[test]
fn the_solver_updates_strongly_where_it_should_weakly() {
    let text = "void put(int *v, int i) { v[i & 1] = 2; }
        int first(int i) { int v[2] = {1, 1}; put(v, i); return v[0]; }
        int main(void) { first(0); first(1); }";
    assert_caught(
        &solver_faults(text, "i & 1", "i & 0"),
        &["in first", "is 0x1, but the claim is 0x2"],
    );
}

#[test]
fn a_caller_is_solved_with_a_stale_summary() {
    let text = "int g; void set(void) { g = 2; } int get(void) { set(); return g; } int main(void) { get(); }";
    assert_caught(
        &solver_faults(text, "g = 2", "g = 1"),
        &["in get", "is 0x2, but the claim is 0x1"],
    );
}

#[test]
fn the_solver_calls_code_unreachable_that_runs() {
    let text =
        "void abort(void); void check(int n) { if (n > 5) abort(); } int main(void) { check(3); }";
    assert_caught(
        &solver_faults(text, "n > 5", "n > 2"),
        &["in main", "is called unreachable, but ran"],
    );
}

#[test]
fn a_closed_form_is_off_by_one() {
    let text = "int count(int n) { int i = 0; while (i < n) i++; return i; }
        int twice(int n) { return 2 * count(n); } int main(int n) { twice(n + 4); }";
    assert_caught(
        &solver_faults(text, "i < n", "i <= n"),
        &["in twice", "is 0x5, but the claim is 0x6"],
    );
}

/// What the printer's oracle says once `spoil` has changed what was printed.
fn printer_faults(spoil: impl Fn(&mut Values)) -> Vec<String> {
    let functions = generator::generate(0, 100, 32);
    let (analysed, folder) = build(&printed::source(&functions));
    let mut values = analysed.values().unwrap();
    values.iter_mut().for_each(spoil);
    let mut findings = Findings::default();
    printed::check(&functions, &values, &[], folder.path(), &mut findings).unwrap();
    findings.faults
}

#[test]
fn the_printer_drops_casts() {
    let faults = printer_faults(|values| {
        for entry in &mut values.entries {
            entry.value.value = entry.value.value.replace("(unsigned char)", "");
        }
    });
    assert_caught(&faults, &["functions.c:", "it is"]);
}

#[test]
fn each_kind_of_label_is_spoilt() {
    let spoilings = [(", … ", ", … 1 + "), (" += ", " -= "), (" <= 9", " > 9")];
    let faults = printer_faults(|values| {
        for hint in &mut values.hints {
            let spoil = |label: String, (from, to)| label.replace(from, to);
            hint.label = spoilings.into_iter().fold(hint.label.clone(), spoil);
            if let Some((start, _)) = hint.label.split_once("one of ") {
                hint.label = format!("{start}one of 77, 78");
            }
            if let Some((start, _)) = hint.label.split_once(" in 0 … ")
                && !start.contains(['(', '=', '≈'])
            {
                hint.label = format!("{start} in -2 … -1");
            }
        }
    });
    for spoilt in [", … 1 + ", "one of ", " -= ", " > 9", " in -2 … -1"] {
        assert_caught(&faults, &["functions.c:", spoilt]);
    }
}

#[test]
fn a_hint_forgets_that_a_name_has_changed() {
    let faults = printer_faults(|values| {
        values.hints.iter_mut().for_each(|hint| hint.label = hint.label.replace(" old(", " ("));
    });
    assert_caught(&faults, &["functions.c:", "it is"]);
}
