//! A program's files, as the product sees them.

use std::cell::{Cell, OnceCell};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Findings;
use super::claims::{Checker, Solved};
use crate::explain::Values;
use crate::preprocess::{Reader, TokenRange};
use crate::project::{HintKind, Settings, Tree};

use crate::source::{FileId, Files, ReadError, Text};
use crate::ssa::interpret::Machine;
use crate::ssa::{self, Function, Image, Program};
use crate::types::{Linkage, Symbol};
use crate::workspace::{Effort, FunctionId, Outcome, Snapshot, Subject, Unit, Workspace};
use crate::{explain, workspace};

/// Nothing cancels a snapshot whose workspace is never changed.
const CURRENT: &str = "the snapshot is current";

pub struct Build {
    pub sources: Vec<PathBuf>,
    pub flags: Vec<String>,
    snapshot: Arc<Snapshot>,
    units: Vec<Arc<Unit>>,
    /// The functions of the files themselves, rather than of their headers.
    own: Vec<Own>,
    by_symbol: FxHashMap<Symbol, usize>,
    skipped: Vec<String>,
}

struct Own {
    unit: Arc<Unit>,
    id: FunctionId,
    function: Arc<Function>,
    outcome: OnceCell<Outcome>,
    /// It has a fault. Later runs leave it alone.
    is_refuted: Cell<bool>,
}

/// The disk, with no C files in it but the program's.
struct Sources(Files, Vec<PathBuf>);

impl Reader for Sources {
    fn read(&self, path: &Path) -> Result<Arc<Text>, ReadError> {
        self.0.read(path)
    }
}

impl Tree for Sources {
    fn disk(&self) -> &Files {
        &self.0
    }
    fn c_files(&self, _: &Path, _: usize, _: usize) -> Option<Vec<PathBuf>> {
        Some(self.1.clone())
    }
}

impl Build {
    pub fn new(sources: &[PathBuf], flags: &[String]) -> Result<Self, String> {
        let values = |prefix| flags.iter().filter_map(move |flag| flag.strip_prefix(prefix));
        let settings = Settings {
            include: values("-I").map(PathBuf::from).collect(),
            define: values("-D").map(String::from).collect(),
            target: values("--target=").next().map(String::from),
            ..Settings::default()
        };
        let files: Vec<_> = sources.iter().map(|path| FileId::of(path)).collect();
        let tree =
            Sources(Files::default(), files.iter().map(|file| file.path().to_path_buf()).collect());
        let snapshot = Workspace::new(Arc::new(tree), &[], settings).snapshot();
        let units = files
            .into_iter()
            .map(|file| snapshot.unit(file).expect(CURRENT))
            .collect::<Result<Vec<_>, _>>()?;

        let (mut own, mut skipped) = (Vec::new(), Vec::new());
        for (unit, &id) in
            units.iter().flat_map(|unit| unit.own_functions().iter().map(move |id| (unit, id)))
        {
            match unit.lowered(id).function.clone() {
                Ok(function) => {
                    own.push(Own {
                        unit: unit.clone(),
                        id,
                        function,
                        outcome: OnceCell::new(),
                        is_refuted: Cell::new(false),
                    });
                }
                Err(why) => skipped.push(format!("{} was skipped: {why}", unit.name(id))),
            }
        }
        let by_symbol =
            own.iter().enumerate().map(|(index, own)| (own.function.symbol, index)).collect();
        Ok(Self {
            sources: sources.into(),
            flags: flags.into(),
            snapshot,
            units,
            own,
            by_symbol,
            skipped,
        })
    }

    /// The first file's folder and name.
    pub fn name(&self) -> String {
        short(&self.sources[0])
    }

    pub fn functions(&self) -> Vec<Arc<Function>> {
        self.own.iter().map(|own| own.function.clone()).collect()
    }

    pub fn main(&self) -> Option<Arc<Function>> {
        let symbol = Symbol { name: "main".into(), linkage: Linkage::External };
        self.function(symbol)
    }

    /// Each function that breaks a rule of the SSA language is a fault, and so is each panic.
    pub fn verify(&self, findings: &mut Findings) {
        for Own { function, .. } in &self.own {
            if let Err(rule) = ssa::verify(function) {
                findings.fault(format!(
                    "{}: {rule}",
                    self.place(function.symbol, TokenRange::default())
                ));
            }
        }
        for why in self.skipped.iter().filter(|why| why.contains("internal error")) {
            findings.fault(format!("{}: {why}", self.name()));
        }
    }

    pub fn solution(&self, symbol: Symbol) -> Option<Solved<'_>> {
        let own =
            Some(&self.own[*self.by_symbol.get(&symbol)?]).filter(|own| !own.is_refuted.get())?;
        let solution = self.outcome(own).as_deref().ok()?;
        let solved = workspace::with_subject(&own.unit, own.id, self.outcome(own), |subject| {
            let (inspector, behavior, ways) = explain::claims(subject);
            Solved { inspector: inspector.of(solution), behavior, ways }
        });
        Some(solved.expect("the report is made without a panic"))
    }

    fn outcome<'a>(&self, own: &'a Own) -> &'a Outcome {
        own.outcome.get_or_init(|| {
            let analysis = self.snapshot.analyse(&own.unit, own.id, Effort::Full).expect(CURRENT);
            self.snapshot.outcome(&analysis).expect(CURRENT)
        })
    }

    /// What is printed for each function, with every hint shown.
    pub fn values(&self) -> Result<Vec<Values>, String> {
        let values = |own: &Own| {
            workspace::with_subject(&own.unit, own.id, self.outcome(own), |subject| {
                // These two kinds only quote a value or a range, which the solver's oracle checks.
                let hidden =
                    workspace::Presentation::bits(&[HintKind::Operands, HintKind::Conversions]);
                let subject = Subject {
                    settings: &workspace::Presentation { hidden, ..*subject.settings },
                    ..subject
                };
                let settings =
                    &workspace::Presentation { show_all: true, max_length: 0, ..*subject.settings };
                let mut all = explain::values(Subject { settings, ..subject });
                // Hints that must fit a line are folded into variables further.
                let mut folded = explain::values(subject).hints;
                folded.retain(|hint| !all.hints.contains(hint));
                all.hints.extend(folded);
                all
            })
        };
        self.own.iter().map(values).collect()
    }

    /// Adds what `checker` found, and each function that the solver failed on.
    pub fn report(&self, checker: Checker, findings: &mut Findings) {
        findings.claims += checker.tally;
        for fault in checker.faults {
            findings.fault(format!(
                "{}: {}",
                self.place(fault.function, fault.range),
                fault.message
            ));
            self.own[self.by_symbol[&fault.function]].is_refuted.set(true);
        }
        for own in &self.own {
            if let Some(Err(why)) = own.outcome.get()
                && !own.is_refuted.replace(true)
            {
                findings.fault(format!(
                    "{}: {why}",
                    self.place(own.function.symbol, TokenRange::default())
                ));
            }
        }
    }

    /// Where `machine` stopped, in the innermost function that is not a header's.
    pub fn stopping_place(&self, machine: &Machine) -> String {
        let is_own = |symbol| self.by_symbol.contains_key(&symbol);
        let Some(top) = machine.stack.iter().rfind(|it| is_own(it.function.symbol)) else {
            return self.name();
        };
        let range = top.running().map(|inst| top.function.insts[inst].range);
        self.place(top.function.symbol, range.unwrap_or_default())
    }

    fn place(&self, function: Symbol, range: TokenRange) -> String {
        let Own { unit, id, .. } = &self.own[self.by_symbol[&function]];
        let span = unit.placed(*id).span(range.start);
        let offset = if span.file == unit.file { span.start } else { unit.name_range(*id).start };
        format!(
            "{}:{} in {}",
            short(&unit.file.path()),
            unit.text().line_of(offset) + 1,
            function.name
        )
    }
}

/// Asks each file in turn, since the product takes two files that mention `main` for two programs.
impl Program for Build {
    fn function(&self, symbol: Symbol) -> Option<Arc<Function>> {
        self.units.iter().find_map(|unit| self.snapshot.program(unit).function(symbol))
    }

    fn image(&self, symbol: Symbol) -> Option<Arc<Image>> {
        self.units.iter().find_map(|unit| self.snapshot.program(unit).image(symbol))
    }
}

fn short(path: &Path) -> String {
    let outer = path.parent().and_then(Path::parent).unwrap_or(Path::new(""));
    path.strip_prefix(outer).unwrap_or(path).display().to_string()
}
