//! Ways to type a string of C, and tests of scopes and types.

mod against_gcc;
mod broken;
pub mod generated;

use std::sync::Arc;

use super::{FileScope, Target, Type, typed};
use crate::preprocess::{Item, ItemKind, Problem, items_of};
use crate::source::{FileId, fingerprint};
use crate::syntax::ItemTree;

pub struct Unit {
    items: Vec<Arc<Item>>,
    scope: FileScope,
}

impl Unit {
    fn new(source: &str) -> Self {
        Self::for_target(source, Target::default())
    }

    pub fn for_target(source: &str, target: Target) -> Self {
        let items = items_of(source);
        Self { scope: FileScope::new(FileId(0), target, &items), items }
    }

    fn functions(&self) -> impl Iterator<Item = Result<typed::Function, Problem>> {
        let definitions =
            self.items.iter().enumerate().filter(|(_, item)| item.kind != ItemKind::Declaration);
        definitions.map(|(index, item)| self.scope.function(index, item, &mut ItemTree::default()))
    }

    fn last_function(&self) -> typed::Function {
        self.functions().last().expect("there is a function").expect("it is not skipped")
    }

    fn messages(&self) -> Vec<String> {
        self.last_function().problems.into_iter().map(|problem| problem.message).collect()
    }

    fn type_of(&self, name: &str) -> Type {
        self.scope
            .global(name.into())
            .unwrap_or_else(|| panic!("`{name}` is declared"))
            .ctype
            .clone()
    }

    pub fn bytes(&self, name: &str) -> Option<Vec<u8>> {
        let image = self.scope.contents(self.scope.global(name.into())?.symbol)?.image()?.clone();
        let mut bytes = vec![0; image.size as usize];
        for (offset, chunk) in &image.chunks {
            bytes[*offset as usize..][..chunk.len()].copy_from_slice(chunk);
        }
        Some(bytes)
    }
}

#[test]
fn types_print_as_c() {
    let unit = Unit::new(
        "typedef const char *text; const text a; int (*b[3])(text, ...); char *const *c;
         void (*d(int e[], void f(void)))(); volatile struct s (*g)[2];",
    );
    let printed = ["a", "b", "c", "d", "g"].map(|name| unit.type_of(name).to_string());
    let expected = [
        "const text",
        "int (*[3])(text, ...)",
        "char *const *",
        "void (*(int *, void (*)(void)))()",
        "volatile struct s (*)[2]",
    ];
    assert_eq!(printed, expected);
}

#[test]
fn a_type_outlives_its_scope_and_then_frees_its_cycle() {
    let node = Unit::new("struct node { int n; struct node *next; } *head;").type_of("head");
    let follow = |pointer: &Type| pointer.pointee()?.record()?.field(1).map(|field| field.ty);
    let next = follow(&node).unwrap();
    drop(node);
    assert_eq!(follow(&next).unwrap().to_string(), "struct node *");
    let fields = Arc::downgrade(&next.pointee().unwrap().record().unwrap().stored().unwrap());
    drop(next);
    assert_eq!(fields.strong_count(), 0);
}

#[test]
fn a_record_hashes_its_layout_and_behind_a_pointer_its_tag() {
    let hashes = |members: &str| {
        let unit = Unit::new(&format!("struct s {{ {members} }} whole, *pointer;"));
        ["whole", "pointer"].map(|name| fingerprint(&unit.type_of(name)))
    };
    let (one, other) = (hashes("int a; struct s *p;"), hashes("long a;"));
    assert_eq!(one, hashes("int a; struct s *p;"));
    assert_ne!(one[0], other[0]);
    assert_eq!(one[1], other[1]);
}

#[test]
fn targets_differ_in_layout() {
    let source = "struct { char c; long l; long long q; enum { A } e; char b : 1; int i : 1; } s;";
    let size = |name| Unit::for_target(source, Target::parse(name).unwrap()).type_of("s").size();
    let names = ["lp64", "llp64", "i386", "arm-linux-gnueabi", "arm-none-eabi"];
    assert_eq!(names.map(size), [32, 32, 24, 24, 24].map(Some));
    let offset = |name| {
        let ty = Unit::for_target(source, Target::parse(name).unwrap()).type_of("s");
        ty.record().unwrap().fields().last().unwrap().offset
    };
    assert_eq!(names.map(offset), [28, 24, 20, 20, 17]);
    assert_eq!(Target::parse("sparc-linux-gnu"), None);
}

#[test]
fn a_function_sees_only_what_is_declared_above_it() {
    let unit = Unit::new("int f(void) { return later; } int later;");
    assert_eq!(unit.messages(), ["`later` is not declared"]);
}

#[test]
fn the_scope_fits_after_an_edit_in_a_body_only() {
    let unit = Unit::new("int k = __LINE__; int f(int a) { return a; }");
    assert!(unit.scope.fits(&items_of("int k = __LINE__; int f(int a) { return a + 1; }")));
    assert!(!unit.scope.fits(&items_of("int k = __LINE__; int f(long a) { return a; }")));
    assert!(!unit.scope.fits(&items_of("\nint k = __LINE__; int f(int a) { return a; }")));
}

#[test]
fn extensions_and_old_forms_are_understood() {
    let unit = Unit::new(
        r#"typedef enum later later_t; enum later { MINUS = -1 };
        static twice(x, y) float y; { return helper(x) + y; }
        _Complex conjugate(_Complex z);
        int f(later_t e, int n, int grid[n][n], ...) {
            __label__ out;
            constexpr int k = 1'0; auto sum = k + 0b1; bool on = true; void *none = nullptr;
            [[maybe_unused]] static const void *table[] = { [0 ... 1] = &&out };
            __auto_type top = ({ typeof(n) copy = n; copy ?: grid[1][1]; });
            __builtin_va_list list; __builtin_va_start(list, grid);
            switch (__builtin_va_arg(list, int)) { case 1 ... k: goto *table[on]; default: }
            asm goto("" : "=r"(sum) : "m"(top) : "memory" : out);
            __builtin_add_overflow(n, 1, &top); __atomic_fetch_add(&n, 1, 0); conjugate;
            out: return _Generic(e, int: 1, default: missing) + twice(1, 2.0) + !none;
        }"#,
    );
    let problems: Vec<_> =
        unit.functions().flat_map(|function| function.unwrap().problems).collect();
    assert_eq!(problems, []);
}
