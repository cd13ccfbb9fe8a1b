//! What a file's path says of its part in a project.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    C,
    Header,
    Cpp,
    /// Other input of the compiler or the linker.
    OtherSource,
    /// It may decide which files are built, and with which flags.
    BuildScript,
}

impl Role {
    /// `None` for a file that does not go into a program, such as a document.
    pub fn of(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_str()?;
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        Some(match (stem, extension) {
            (_, "c") => Self::C,
            (_, "h" | "inc" | "def" | "inl" | "tbl") => Self::Header,
            (
                _,
                "C" | "cc" | "cpp" | "cxx" | "c++" | "hh" | "hpp" | "hxx" | "h++" | "ipp" | "tcc"
                | "mm" | "cu" | "ino",
            ) => Self::Cpp,
            (_, "s" | "S" | "asm" | "m" | "y" | "l" | "ld" | "lds" | "icf" | "sct") => {
                Self::OtherSource
            }
            (_, "in" | "cmake") if stem.ends_with(".h") || stem.ends_with(".c") => {
                Self::OtherSource
            }
            (
                "Makefile" | "makefile" | "GNUmakefile" | "Kbuild" | "Kconfig" | "configure"
                | "SConstruct",
                _,
            )
            | ("CMakeLists", "txt")
            | ("meson", "build")
            | ("BUILD", "" | "bazel")
            | (_, "mk" | "mak" | "cmake" | "vcxproj") => Self::BuildScript,
            _ => return None,
        })
    }
}

pub fn is_c_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "c")
}

/// Whether `path` is a test, a stub or a mock, and `user` is not. Only the parts of the two paths
/// below their common folder count, so a project may itself lie in a folder named `tests`.
pub fn is_test_code_for(path: &Path, user: &Path) -> bool {
    let shared = path.iter().zip(user).take_while(|(a, b)| a == b).count();
    let is_test =
        |path: &Path| path.iter().skip(shared).any(|part| names_a_test(&part.to_string_lossy()));
    is_test(path) && !is_test(user)
}

fn names_a_test(name: &str) -> bool {
    const WORDS: &[&str] = &[
        "test",
        "testing",
        "testsuite",
        "unittest",
        "ut",
        "mock",
        "stub",
        "fake",
        "fuzz",
        "fuzzer",
        "fuzzing",
    ];
    let stem = name.split('.').next().unwrap_or(name);
    // `MockGpio.c` is how CMock names its files.
    let is_camel_case = ["Mock", "Test", "Fake", "Stub"].iter().any(|word| {
        stem.ends_with(word)
            || stem.strip_prefix(word).is_some_and(|rest| rest.starts_with(char::is_uppercase))
    });
    is_camel_case
        || stem == "t"
        || stem
            .to_ascii_lowercase()
            .split(['_', '-'])
            .any(|word| WORDS.contains(&word.strip_suffix('s').unwrap_or(word)))
}

pub fn is_c_or_header(path: &Path) -> bool {
    matches!(Role::of(path), Some(Role::C | Role::Header))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn test_code_is_told_by_the_part_of_its_path_that_is_its_own() {
        for (path, user, expected) in [
            ("/p/tests/led.c", "/p/src/led.c", true),
            ("/p/gpio_stub.c", "/p/led.c", true),
            ("/p/MockGpio.c", "/p/led.c", true),
            ("/p/tests/a.c", "/p/tests/b.c", false),
            ("/tests/p/src/gpio.c", "/tests/p/src/led.c", false),
            ("/p/latest.c", "/p/led.c", false),
        ] {
            assert_eq!(is_test_code_for(path.as_ref(), user.as_ref()), expected, "{path}");
        }
    }
}
