//! Flags as build systems write them, seen through the tokens that they lead to.

use std::fs;

use serde_json::json;
use tempfile::TempDir;

use super::*;
use crate::preprocess::{Input, Unit, preprocess, print_tokens};
use crate::source::{Cancel, Files};
use crate::types::{Arch, Enums, Rank};

pub struct Project {
    folder: TempDir,
    overrides: Overrides,
}

impl Project {
    /// `ROOT` in a file's content stands for the project's folder.
    fn new(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().to_str().unwrap().replace('\\', "/");
        for (name, content) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content.replace("ROOT", &root)).unwrap();
        }
        Self { folder, overrides: Overrides::default() }
    }

    pub fn compiled_with(command: &str, source: &str) -> Self {
        let database = json!([{"directory": "ROOT", "file": "a.c", "command": command}]);
        Self::new(&[("compile_commands.json", &database.to_string()), ("a.c", source)])
    }

    pub fn flags(&self, file: &str) -> Arc<Flags> {
        let resolver = Resolver::new(
            Arc::new(Files::default()),
            self.overrides.clone(),
            vec![self.folder.path().into()],
        );
        resolver.flags(&self.folder.path().join(file))
    }

    fn with_input<R>(&self, file: &str, work: impl FnOnce(Input) -> R) -> R {
        let (path, reader) = (&self.folder.path().join(file), &Files::default());
        work(Input {
            path,
            text: &reader.read(path).unwrap(),
            options: &self.flags(file).options,
            reader,
        })
    }

    fn unit(&self, file: &str) -> Unit {
        self.with_input(file, |input| preprocess(input, None, &Cancel::default()).unwrap())
    }

    fn last_line(&self, file: &str) -> String {
        self.with_input(file, print_tokens).lines().last().unwrap_or_default().to_owned()
    }
}

#[test]
fn databases_are_read_as_cmake_meson_and_bear_write_them() {
    for entry in [
        json!({"directory": "ROOT/build", "file": "ROOT/src/a.c",
               "command": r#"/usr/bin/cc -DNAME=\"a\ b\" -IROOT/inc -isystem ROOT/sys -include ROOT/first.h -o a.o -c ROOT/src/a.c"#}),
        json!({"directory": "ROOT/build", "file": "../src/a.c", "output": "a.o",
               "command": r#"ccache cc -I../inc -isystem../sys '-DNAME="a b"' -include ../first.h -MQ -DFIRST=0 -c ../src/a.c"#}),
        json!({"directory": "ROOT", "file": "src/a.c",
               "arguments": ["gcc", "-D", "NAME=\"a b\"", "-I", "inc", "-Wp,-Isys,-DGONE", "-UGONE", "-Xclang", "-include", "-Xclang", "first.h"]}),
        json!({"directory": ".", "file": "../src/a.c", "command": "cc @outer.rsp"}),
        json!({"directory": "ROOT", "file": "src/a.c", "arguments": ["C:\\VS\\cl.exe", "/DNAME=\"a b\"", "/Iinc", "/I", "sys", "/FIfirst.h"]}),
    ] {
        let project = Project::new(&[
            ("build/compile_commands.json", &json!([entry]).to_string()),
            ("build/outer.rsp", "-I../inc\r\n@inner.rsp"),
            ("build/inner.rsp", "-I../sys -include ../first.h '-DNAME=\"a b\"'"),
            ("first.h", "#ifndef FIRST\n#define FIRST 1\n#endif"),
            ("inc/user.h", "#define USER 2"),
            ("sys/system.h", "#define SYSTEM 3"),
            ("src/a.c", "#include <user.h>\n#include <system.h>\nNAME FIRST USER SYSTEM GONE"),
        ]);
        assert_eq!(project.last_line("src/a.c"), "\"a b\" 1 2 3 GONE", "{entry}");
    }
}

#[test]
fn a_header_borrows_the_flags_of_its_nearest_source() {
    let entry = |file: &str, n: u8| json!({"directory": "ROOT", "file": file, "command": format!("cc -DN={n}")});
    let database =
        json!([entry("x/a.c", 1), entry("y/b.cpp", 2), entry("y/a.c", 3), entry("y/b.c", 4)]);
    let project = Project::new(&[
        ("compile_commands.json", &database.to_string()),
        ("y/b.h", "N"),
        ("y/c.h", "N"),
    ]);
    assert_eq!([project.last_line("y/b.h"), project.last_line("y/c.h")], ["4", "3"]);
}

#[test]
fn a_broken_database_is_named_with_its_line_and_passed_over() {
    let project = Project::new(&[
        ("compile_commands.json", "[\n{\"file\": \"a.c\"},\n{oops}\n]"),
        ("compile_flags.txt", "\u{FEFF}-DA=1\r\n-D B=2\r\n"),
        ("a.c", "A B"),
    ]);
    assert_eq!(project.last_line("a.c"), "1 2");
    assert!(project.flags("a.c").warnings[0].contains("compile_commands.json:3: "));
}

#[test]
fn a_no_break_space_in_a_command_is_pointed_out() {
    let project = Project::compiled_with("cc\u{a0}-DA=1 -c a.c", "A");
    assert!(project.flags("a.c").warnings[0].contains("no-break space"));
}

#[test]
fn the_users_settings_win() {
    let mut project = Project::compiled_with("avr-gcc -DA=1 -DB=1", "A B __SIZEOF_LONG__");
    project.overrides.define.push("A=2".into());
    project.overrides.undefine.push("B".into());
    project.overrides.target = Some("llp64".into());
    assert_eq!(project.last_line("a.c"), "2 B 4");
    assert_eq!(project.flags("a.c").refusal, None);
}

#[test]
fn a_header_is_searched_for_but_a_tie_is_not_broken() {
    let project = Project::new(&[
        ("app/src/a.c", "#include <lib/api.h>\n#include \"near.h\"\n#include \"tie.h\"\nAPI NEAR"),
        ("vendor/include/lib/api.h", "#define API 1"),
        ("vendor/other/api.h", "#define API 0"),
        ("app/include/near.h", "#define NEAR 2"),
        ("vendor/near.h", "#define NEAR 0"),
        ("red/tie.h", ""),
        ("blue/tie.h", ""),
    ]);
    assert_eq!(project.last_line("app/src/a.c"), "1 2");
    let report =
        Report::new(&project.flags("app/src/a.c"), &project.unit("app/src/a.c"), &[]).to_string();
    assert!(
        report.contains("a.c:3: `tie.h` could be any of 2 files\n    choose among "),
        "{report}"
    );
}

#[test]
fn the_command_line_chooses_the_target() {
    let source = "#include <limits.h>\n#include <stdint.h>\n__SIZEOF_POINTER__ __SIZEOF_LONG__ INT64_C(1) CHAR_MAX";
    for (command, arch, expected) in [
        ("ccache /opt/bin/arm-none-eabi-gcc -mcpu=cortex-m4", Arch::Arm, "4 4 1LL 255"),
        ("clang --target=arm-linux-gnueabihf -fsigned-char", Arch::Arm, "4 4 1LL 127"),
        ("x86_64-w64-mingw32-gcc -funsigned-char", Arch::X86_64, "8 4 1LL 255"),
        ("clang -target x86_64-none-elf -m32 -Xclang -target-cpu", Arch::X86, "4 4 1LL 127"),
        ("riscv64-unknown-elf-gcc -mabi=ilp32", Arch::Riscv32, "4 4 1LL 255"),
        ("aarch64-none-elf-gcc", Arch::Aarch64, "8 8 1L 255"),
    ] {
        let project = Project::compiled_with(command, source);
        assert_eq!(
            (project.flags("a.c").target.arch, &*project.last_line("a.c")),
            (arch, expected),
            "{command}"
        );
    }
}

#[test]
fn switches_change_the_target_and_the_macros() {
    let command =
        "cc -std=c99 -O2 -funsigned-char -fshort-enums -fshort-wchar -fno-strict-aliasing";
    let project =
        Project::compiled_with(command, "__STDC_VERSION__ __OPTIMIZE__ __CHAR_UNSIGNED__ \"??!\"");
    let Target { char_signed, enums, wchar, strict_aliasing, .. } = project.flags("a.c").target;
    assert_eq!(
        (char_signed, enums, wchar, strict_aliasing),
        (false, Enums::Short, (Rank::Short, false), false)
    );
    assert_eq!(project.last_line("a.c"), "199901L 1 1 \"|\"");
}

#[test]
fn machines_that_are_not_modelled_are_refused() {
    for command in
        ["sparc-linux-gnu-gcc", "avr-gcc -mint8", "cl2000", "clang --target=armv7-apple-ios"]
    {
        let flags = Project::compiled_with(command, "").flags("a.c");
        assert!(
            flags.refusal.as_ref().is_some_and(|why| why.contains("is not modelled")),
            "{command}"
        );
    }
}

#[test]
fn only_harmless_switches_reach_the_compiler() {
    for switch in [
        "-fplugin=x.so",
        "-B.",
        "-specs=x",
        "-wrapper",
        "-MD",
        "-std=c99 -B.",
        "-march=@x",
        "-march=../x",
    ] {
        assert!(!compiler::is_passed_on(switch), "{switch}");
    }
    assert!(compiler::is_passed_on("-std=iso9899:1999"));
}

#[test]
fn every_built_in_header_stands_alone() {
    for path in built_in::headers().keys() {
        let source =
            format!("#include <{}>", path.strip_prefix(built_in::FOLDER).unwrap().display());
        let unit = Project::compiled_with("arm-none-eabi-gcc", &source).unit("a.c");
        assert_eq!(unit.notes().next(), None);
        assert!(unit.items.iter().all(|placed| placed.item.problems.is_empty()), "{source}");
    }
}
