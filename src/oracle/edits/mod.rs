//! Holds the exit status of `pva diff` against whole programs: each is edited at a random token or
//! flag, built with gcc and run. One that then acts differently must not get status 0.

mod mutate;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Duration;

use clap::Args;
use fastrand::Rng;
use rayon::prelude::*;

use super::native::{self, Ending};
use crate::preprocess::words;
use crate::project::is_c_file;

const FLAGS_FILE: &str = "compile_flags.txt";
/// The originals end at once, so a mutant that runs this long has an endless loop.
const TIMEOUT: Duration = Duration::from_secs(1);
/// Most edits do not compile. A seed gets this many tries.
const ATTEMPTS: usize = 200;

#[derive(Args)]
pub struct Edits {
    /// Each holds a program and its `compile_flags.txt`.
    #[arg(required = true)]
    projects: Vec<PathBuf>,
    /// The binary whose status is checked.
    #[arg(long)]
    pva: PathBuf,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[arg(long, default_value_t = 100)]
    count: u64,
    /// The folder that gets both versions of each fault.
    #[arg(long)]
    keep: PathBuf,
}

/// Each file's text, by its path within the project.
type Files = BTreeMap<PathBuf, String>;

const FAULT: &str = "act differently and pass, which is a fault";
const CAUGHT: &str = "act differently and fail";

impl Edits {
    pub fn main(&self) -> ExitCode {
        match self.tally() {
            Ok(tally) => {
                tally.iter().for_each(|(outcome, count)| println!("{count} {outcome}"));
                if tally.contains_key(CAUGHT) && !tally.contains_key(FAULT) {
                    ExitCode::SUCCESS
                } else {
                    ExitCode::FAILURE
                }
            }
            Err(why) => {
                eprintln!("FAULT {why}");
                ExitCode::FAILURE
            }
        }
    }

    fn tally(&self) -> Result<BTreeMap<&'static str, usize>, String> {
        let mut originals = Vec::new();
        for folder in &self.projects {
            // A pva that failed every diff would have no fault.
            if !self.passes([folder, folder], &[])?
                || !self.passes([folder, folder], &["--program"])?
            {
                return Err(format!("{} is not the same as itself", folder.display()));
            }
            let files = read(folder)?;
            originals.push((folder, run(folder, &files)?, files));
        }
        let seeds = (self.seed..self.seed + self.count).into_par_iter();
        let outcomes = seeds.map(|seed| {
            let (folder, ending, files) = &originals[seed as usize % originals.len()];
            self.check(seed, folder, files, ending)
        });
        let mut tally = BTreeMap::new();
        for outcome in outcomes.collect::<Result<Vec<_>, _>>()? {
            *tally.entry(outcome).or_default() += 1;
        }
        Ok(tally)
    }

    fn check(
        &self,
        seed: u64,
        original: &Path,
        files: &Files,
        expected: &Ending,
    ) -> Result<&'static str, String> {
        let (scratch, mut rng) =
            (tempfile::tempdir().map_err(|error| error.to_string())?, Rng::with_seed(seed));
        let folder = scratch.path().join("new");
        for mutant in (0..ATTEMPTS).filter_map(|_| mutant(files, &mut rng)) {
            write(&folder, &mutant)?;
            let Ok(ending) = run(&folder, &mutant) else { continue };
            let passes = self.passes([original, &folder], &[])?;
            if ending == *expected {
                return Ok(if passes { "act alike and pass" } else { "act alike and fail" });
            }
            if !passes && !self.passes([original, &folder], &["--program"])? {
                return Ok(CAUGHT);
            }
            let kept = self.keep.join(seed.to_string());
            write(&kept.join("old"), files).and(write(&kept.join("new"), &mutant))?;
            eprintln!("FAULT {}{}", kept.display(), if passes { "" } else { " with --program" });
            return Ok(FAULT);
        }
        Err(format!("no mutant of seed {seed} compiles"))
    }

    fn passes(&self, versions: [&Path; 2], options: &[&str]) -> Result<bool, String> {
        let ran = Command::new(&self.pva).arg("diff").args(options).args(versions).output();
        let status = ran.map_err(|error| format!("{}: {error}", self.pva.display()))?.status;
        status
            .code()
            .filter(|code| *code <= 2)
            .map(|code| code == 0)
            .ok_or(format!("pva ended with {status}"))
    }
}

fn mutant(files: &Files, rng: &mut Rng) -> Option<Files> {
    let (path, text) = files.iter().nth(rng.usize(..files.len()))?;
    let edited = if path == Path::new(FLAGS_FILE) {
        // Flags nearly always compile, and would otherwise be most of the mutants.
        mutate::flags(text, rng).filter(|_| rng.u8(..8) == 0)?
    } else {
        let names: Vec<_> =
            files.values().flat_map(|text| words(text)).map(|(_, word)| word.to_string()).collect();
        mutate::source(text, &names, rng)?
    };
    (edited != *text).then(|| files.clone().into_iter().chain([(path.clone(), edited)]).collect())
}

fn run(folder: &Path, files: &Files) -> Result<Ending, String> {
    let sources: Vec<_> =
        files.keys().filter(|path| is_c_file(path)).map(|path| folder.join(path)).collect();
    let rooted = |flag: &str| {
        flag.strip_prefix("-I")
            .map_or(flag.to_owned(), |within| format!("-I{}", folder.join(within).display()))
    };
    let flags: Vec<_> = files[Path::new(FLAGS_FILE)].lines().map(rooted).collect();
    native::run_as_stated(&sources, &flags, TIMEOUT)
}

fn read(folder: &Path) -> Result<Files, String> {
    let paths = ignore::Walk::new(folder)
        .flatten()
        .map(ignore::DirEntry::into_path)
        .filter(|path| path.is_file());
    let entry = |path: PathBuf| {
        Some((path.strip_prefix(folder).ok()?.to_owned(), fs::read_to_string(&path).ok()?))
    };
    let files: Option<Files> = paths.map(entry).collect();
    files
        .filter(|files| files.contains_key(Path::new(FLAGS_FILE)))
        .ok_or(format!("{}: no readable project", folder.display()))
}

fn write(folder: &Path, files: &Files) -> Result<(), String> {
    let one = |(path, text): (&PathBuf, &String)| {
        let path = folder.join(path);
        fs::create_dir_all(path.parent().unwrap_or(folder)).and_then(|()| fs::write(&path, text))
    };
    files.iter().try_for_each(one).map_err(|error| error.to_string())
}
