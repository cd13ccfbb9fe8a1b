//! Files as people save them give the same values at the same places.

use serde_json::{Value, json};

use crate::editor::Editor;
use crate::server::{SCALE, SCALE_HINTS};
use crate::support::Project;

fn values(project: &Project, file: &str) -> Value {
    project.run(&format!("values --format json {file}")).functions().remove(0)["values"].take()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
}

/// `text` with each kind of byte-order mark and line ending.
fn savings(text: &str) -> Vec<Vec<u8>> {
    vec![
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.trim_end().into(),
        utf16(text, u16::to_le_bytes),
        utf16(&text.replace('\n', "\r\n"), u16::to_be_bytes),
    ]
}

#[test]
fn a_c_file_may_be_saved_in_any_way() {
    let project = Project::new(&[("a.c", SCALE)]);
    let expected = values(&project, "a.c");
    assert_eq!((&expected[1]["line"], &expected[1]["value"]), (&json!(3), &json!("2*a + 2")));

    let (first, rest) = SCALE.split_once('\n').unwrap();
    let commented = |comment: &[u8]| [first.as_bytes(), comment, b"\n", rest.as_bytes()].concat();
    let mut variants = savings(SCALE);
    variants.push(SCALE.replace("    ", "\t\x0c\t ").into_bytes());
    variants.push(commented(" // 😀".as_bytes()));
    variants.push(commented(b" // caf\xe9 cr\xe8me"));
    // In Shift-JIS the second byte of the last character is a backslash, which must not join lines.
    variants.push(commented(b" // \x82\xb1\x82\xea\x82\xcd\x95\x5c"));
    for variant in variants {
        project.write("a.c", &variant);
        assert_eq!(values(&project, "a.c"), expected, "{}", variant.escape_ascii());
    }
}

#[test]
fn settings_and_compile_databases_may_be_saved_in_any_way() {
    let project = Project::new(&[("a.c", "int f(void) { return A + B; }")]);
    let database =
        json!([{ "directory": project.root(), "file": "a.c", "command": "cc -DB=2 -c a.c" }]);
    for (settings, database) in
        savings("# é\ndefine = ['A=1']\n").iter().zip(savings(&format!("{database:#}")))
    {
        project.write("pva.toml", settings);
        project.write("compile_commands.json", database);
        assert_eq!(project.returns("a.c"), "3", "{}", settings.escape_ascii());
    }
}

#[test]
fn a_buffer_may_have_any_line_ending_and_a_byte_order_mark() {
    let project = Project::new(&[]);
    let mut editor = Editor::start(project.root());
    for text in savings(SCALE).into_iter().filter_map(|bytes| String::from_utf8(bytes).ok()) {
        editor.open("a.c", &text);
        assert_eq!(editor.labels("a.c"), SCALE_HINTS, "{text:?}");
    }
}

#[cfg(unix)]
#[test]
fn a_buffer_opened_through_a_link_stands_for_the_file() {
    let project = Project::new(&[("real/n.h", "enum { N = 1 };")]);
    std::os::unix::fs::symlink("real", project.root().join("link")).unwrap();
    let mut editor = Editor::start(project.root());
    editor.open("link/n.h", "enum { N = 5 };");
    editor.open_settled("real/a.c", "#include \"n.h\"\nint f(void) { return N * 2; }");
    assert_eq!(editor.labels("real/a.c"), ["1:29 returns 10"]);
}
