//! What an edit costs, in items expanded, parsed and solved.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Effort, Settings, Workspace};
use crate::source::{FileId, Files};
use crate::ssa::{Exit, Function};
use crate::{findings, workspace};

struct Editor {
    folder: PathBuf,
    files: Arc<Files>,
    workspace: Workspace,
    open: Vec<PathBuf>,
}

#[derive(Debug, Default, PartialEq)]
struct Work {
    expanded: usize,
    parsed: usize,
    from_old_tree: usize,
    solved: usize,
}

impl Editor {
    /// Opens each of `buffers` in `folder`, and looks at all their functions.
    fn new(folder: &Path, buffers: &[(&str, &str)]) -> Self {
        let files = Arc::new(Files::default());
        let workspace = Workspace::new(files.clone(), &[], Settings::default());
        let open: Vec<_> = buffers.iter().map(|(name, _)| folder.join(name)).collect();
        open.iter().zip(buffers).for_each(|(path, (_, text))| _ = files.open(path, text));
        workspace.focus_on(open.clone(), true);
        let editor = Self { folder: folder.to_owned(), files, workspace, open };
        editor.look();
        editor
    }

    fn replace(&self, name: &str, old: &str, new: &str) -> Work {
        let path = self.folder.join(name);
        let text = self.files.read(&path).unwrap();
        assert!(text.as_str().contains(old));
        self.workspace.edit(|| _ = self.files.open(&path, &text.as_str().replacen(old, new, 1)));
        self.look()
    }

    fn look(&self) -> Work {
        let snapshot = self.workspace.snapshot();
        for path in &self.open {
            let unit = snapshot.unit(FileId::of(path)).unwrap().unwrap();
            let view = |analysis| snapshot.view(&analysis).map(Result::unwrap);
            snapshot.analyse_all(&unit, unit.own_functions(), view).unwrap();
        }
        let (counters, take) =
            (&snapshot.shared.counters, |it: &AtomicUsize| it.swap(0, Ordering::Relaxed));
        Work {
            expanded: take(&counters.expanded),
            parsed: take(&counters.parsed),
            from_old_tree: take(&counters.parsed_from_old_tree),
            solved: take(&counters.solved),
        }
    }

    /// What the last function of a file returns if that is a constant, and whether that is settled.
    fn returns(&self, name: &str, effort: Effort) -> (Option<u128>, bool) {
        let snapshot = self.workspace.snapshot();
        let unit = snapshot.unit(FileId::of(&self.folder.join(name))).unwrap().unwrap();
        let analysis =
            snapshot.analyse(&unit, *unit.own_functions().last().unwrap(), effort).unwrap();
        let solution = snapshot.outcome(&analysis).unwrap().unwrap();
        let mut inspector = solution.inspect();
        let returned = inspector.behavior().returns.unwrap();
        (inspector.terms().as_const(returned.term), analysis.settled)
    }
}

const ONE_FUNCTION: Work = Work { expanded: 1, parsed: 1, from_old_tree: 1, solved: 1 };

const CHAIN: &str = "
static int leaf(int a) { int spare = 0; /* note */ return a + 1; }
static int apart(void) { return __LINE__; }
static int middle(int a) { return leaf(a) * 2; }
int top(void) { return middle(1); }";

#[test]
fn an_edit_in_deflate_touches_that_function_alone() {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("scripts/fetch-corpus");
    let corpus =
        String::from_utf8(Command::new("bash").arg(script).output().unwrap().stdout).unwrap();
    let zlib = Path::new(corpus.trim()).join("zlib");
    let editor = Editor::new(
        &zlib,
        &[("deflate.c", &std::fs::read_to_string(zlib.join("deflate.c")).unwrap())],
    );
    let line = "unsigned chain_length = s->max_chain_length;";
    assert_eq!(
        editor.replace("deflate.c", line, &format!("{line}\nunsigned twice = chain_length * 2;")),
        ONE_FUNCTION
    );
}

#[test]
fn an_edit_goes_only_as_far_as_summaries_change() {
    let folder = tempfile::tempdir().unwrap();
    let editor = Editor::new(folder.path(), &[("a.c", CHAIN)]);
    assert_eq!(editor.replace("a.c", "spare = 0", "spare = a * a"), ONE_FUNCTION);
    let comment = editor.replace("a.c", "note", "a longer\nnote");
    assert_eq!((comment.parsed, comment.solved), (0, 0));
    assert_eq!(editor.replace("a.c", "a + 1", "a + 2"), Work { solved: 3, ..ONE_FUNCTION });
    assert_eq!(editor.returns("a.c", Effort::Full), (Some(6), true));
    assert_eq!(editor.replace("a.c", "\n", "\ntypedef int unused;\n").solved, 0);
}

#[test]
fn a_header_or_a_callee_elsewhere_updates_what_depends_on_it() {
    let folder = tempfile::tempdir().unwrap();
    let caller = "int size(void); int other(void) { return 0; } int f(void) { return size() + 1; }";
    let callee = "#include \"n.h\"\nint size(void) { return N; }";
    let editor =
        Editor::new(folder.path(), &[("a.c", caller), ("b.c", callee), ("n.h", "#define N 1")]);
    assert_eq!(editor.returns("a.c", Effort::Full).0, Some(2));
    assert_eq!(editor.replace("b.c", "return N", "return 10 * N").solved, 2);
    assert_eq!(editor.replace("n.h", "1", "4").solved, 2);
    assert_eq!(editor.returns("a.c", Effort::Full).0, Some(41));
}

#[test]
fn swapping_two_stores_updates_a_caller_whose_arguments_overlap() {
    let folder = tempfile::tempdir().unwrap();
    let text = "void set(int *p, int *q) { *p = 1; *q = 2; }\nint f(void) { int x; set(&x, &x); return x; }";
    let editor = Editor::new(folder.path(), &[("a.c", text)]);
    assert_eq!(editor.returns("a.c", Effort::Full).0, Some(2));
    editor.replace("a.c", "*p = 1; *q = 2;", "*q = 2; *p = 1;");
    assert_eq!(editor.returns("a.c", Effort::Full).0, Some(1));
}

#[test]
fn a_quick_answer_leaves_out_callees_that_are_not_ready() {
    let folder = tempfile::tempdir().unwrap();
    let editor = Editor::new(folder.path(), &[("a.c", CHAIN)]);
    let edit =
        |text: String| editor.workspace.edit(|| _ = editor.files.open(&editor.open[0], &text));
    edit(CHAIN.replace("middle(1)", "middle(2)"));
    assert_eq!(editor.returns("a.c", Effort::Quick), (Some(6), true));
    edit(CHAIN.replace("a + 1", "a + 3"));
    assert_eq!(editor.returns("a.c", Effort::Quick), (None, false));
    assert_eq!(editor.returns("a.c", Effort::Full), (Some(8), true));
}

#[test]
fn a_change_cancels_older_work() {
    let folder = tempfile::tempdir().unwrap();
    let editor = Editor::new(folder.path(), &[("a.c", CHAIN)]);
    let old = editor.workspace.snapshot();
    let unit = old.unit(FileId::of(&editor.open[0])).unwrap().unwrap();
    editor.workspace.edit(|| {});
    assert!(old.analyse(&unit, unit.own_functions()[0], Effort::Full).is_err());
}

#[test]
fn a_change_cancels_the_search_for_findings() {
    let folder = tempfile::tempdir().unwrap();
    let text = "int f(int a) { int none = a - a; return a / none; }";
    let editor = Editor::new(folder.path(), &[("a.c", text)]);
    let old = editor.workspace.snapshot();
    let unit = old.unit(FileId::of(&editor.open[0])).unwrap().unwrap();
    let function = unit.own_functions()[0];
    let outcome = old.outcome(&old.analyse(&unit, function, Effort::Full).unwrap()).unwrap();
    let search = || {
        workspace::with_subject(&unit, function, &outcome, |it| findings::findings(it, &old.cancel))
            .unwrap()
    };
    assert_eq!(search().unwrap().len(), 1);
    editor.workspace.edit(|| {});
    assert!(search().is_err());
}

#[test]
fn a_panic_costs_one_function() {
    let folder = tempfile::tempdir().unwrap();
    let editor = Editor::new(folder.path(), &[("a.c", CHAIN)]);
    let snapshot = editor.workspace.snapshot();
    let unit = snapshot.unit(FileId::of(&editor.open[0])).unwrap().unwrap();
    let top = unit.lowered(unit.own_functions()[3]).function.clone();

    let mut broken = Function::clone(top.as_ref().unwrap());
    broken.blocks[Function::ENTRY].exit = Exit::Jump(crate::ssa::BlockId(999));
    let solve =
        |function| snapshot.solve_apart(&unit, &function, &unit.configuration.options).unwrap();
    assert!(
        solve(Ok(Arc::new(broken)))
            .is_err_and(|why| why.starts_with("an internal error while solving `top`"))
    );
    assert!(solve(top).is_ok());
}
