//! Rewrites C throughout in ways that keep its behaviour.

use tree_sitter::{Node, Parser};

/// Puts each statement and brace on a line of its own, with no indentation.
pub fn reformat(source: &str) -> String {
    let (mut result, mut rest) = (String::from("/* reformatted */\n\n"), source);
    let mut in_directive = false;
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '/' if rest.starts_with("/*") => rest[2..].find("*/").unwrap() + 4,
            '/' if rest.starts_with("//") => rest.find('\n').unwrap(),
            '\\' => 2,
            '"' | '\'' => {
                let mut is_escaped = true;
                let closes = |c: char| {
                    let closes = c == '\n' || c == first && !is_escaped;
                    is_escaped = c == '\\' && !is_escaped;
                    closes
                };
                rest.find(closes).map_or(1, |end| end + usize::from(rest[end..].starts_with(first)))
            }
            _ => first.len_utf8(),
        };
        in_directive = first == '#' || in_directive && first != '\n';
        if !(first.is_whitespace() && result.ends_with('\n') && !result.ends_with("\\\n")) {
            result += &rest[..length];
        }
        result.extend((!in_directive && matches!(first, ';' | '{' | '}')).then_some('\n'));
        rest = &rest[length..];
    }
    result
}

/// Renames locals, swaps `if` and `else` under a negation, turns `for` into `while`, mirrors
/// comparisons and moves subexpressions into temporaries. `source` is preprocessed.
pub fn refactor(source: &str) -> String {
    let mut parser = Parser::new();
    parser.set_language(&tree_sitter_c::LANGUAGE.into()).unwrap();
    let tree = parser.parse(source, None).unwrap();
    Rewriter { source, locals: Vec::new(), in_function: false, next_label: None, hoisted: None }
        .write(tree.root_node())
}

struct Rewriter<'a> {
    source: &'a str,
    locals: Vec<&'a str>,
    in_function: bool,
    /// Where a `continue` goes, if the innermost loop was a `for`.
    next_label: Option<usize>,
    /// The subexpression that a temporary now holds.
    hoisted: Option<usize>,
}

fn children(node: Node) -> Vec<Node> {
    node.children(&mut node.walk()).collect()
}

fn field<'t>(node: Node<'t>, name: &str) -> Node<'t> {
    node.child_by_field_name(name).unwrap()
}

fn contains(node: Node, test: &impl Fn(Node) -> bool) -> bool {
    test(node) || children(node).into_iter().any(|child| contains(child, test))
}

/// Whether it may be evaluated at another time. Without types, `(a) & b` parses as a cast.
fn is_movable(node: Node) -> bool {
    !contains(node, &|part| match part.kind() {
        "cast_expression" => {
            matches!(field(part, "value").kind(), "pointer_expression" | "unary_expression")
        }
        kind => {
            ["call_expression", "assignment_expression", "update_expression", "compound_statement"]
                .contains(&kind)
        }
    })
}

impl<'a> Rewriter<'a> {
    fn text(&self, node: Node) -> &'a str {
        &self.source[node.byte_range()]
    }

    fn write(&mut self, node: Node) -> String {
        let (scope, was_in_function, label) =
            (self.locals.len(), self.in_function, self.next_label);
        let text = match node.kind() {
            "function_definition" if node.has_error() => self.text(node).to_owned(),
            "function_definition" => {
                self.in_function = true;
                self.copy(node)
            }
            _ if !self.in_function => self.copy(node),
            _ => self.rewrite(node),
        };
        let is_prototype = node.kind() == "parameter_list" && contains_parent(node, "declaration");
        if is_prototype
            || ["function_definition", "compound_statement", "for_statement"].contains(&node.kind())
        {
            self.locals.truncate(scope);
        }
        (self.in_function, self.next_label) = (was_in_function, label);
        text
    }

    fn copy(&mut self, node: Node) -> String {
        let (mut text, mut end) = (String::new(), node.start_byte());
        for child in children(node) {
            text += &self.source[end..child.start_byte()];
            text += &self.write(child);
            end = child.end_byte();
        }
        text + &self.source[end..node.end_byte()]
    }

    fn rewrite(&mut self, node: Node) -> String {
        let start = node.start_byte();
        match node.kind() {
            _ if self.hoisted == Some(node.id()) => format!("held{start}"),
            _ if self.text(node).starts_with("__builtin_offsetof")
                && node.kind() == "call_expression" =>
            {
                self.text(node).to_owned()
            }
            "identifier" | "type_identifier" => self.name(node),
            "if_statement" if node.child_by_field_name("alternative").is_some() => {
                let otherwise = field(node, "alternative").named_child(0).unwrap();
                let [test, then, otherwise] =
                    [field(node, "condition"), field(node, "consequence"), otherwise]
                        .map(|it| self.write(it));
                format!("if (!{test}) {{ {otherwise} }} else {{ {then} }}")
            }
            "for_statement" => {
                let [first, test, step] = ["initializer", "condition", "update"]
                    .map(|name| node.child_by_field_name(name).map(|it| self.write(it)));
                self.next_label = Some(start);
                let body = self.write(field(node, "body"));
                let (first, test, step) = (
                    first.unwrap_or_default(),
                    test.unwrap_or("1".into()),
                    step.unwrap_or_default(),
                );
                format!("{{ {first}; while ({test}) {{ {body} next{start}: {step}; }} }}")
            }
            "while_statement" | "do_statement" => {
                self.next_label = None;
                self.copy(node)
            }
            "continue_statement" => {
                self.next_label.map_or("continue;".into(), |label| format!("goto next{label};"))
            }
            "binary_expression" => self.mirror(node),
            "expression_statement" | "return_statement" => self.hoist(node),
            _ => self.copy(node),
        }
    }

    fn name(&mut self, node: Node) -> String {
        let (text, mut outer) = (self.text(node), node);
        while let Some(parent) = outer.parent().filter(|it| it.kind().ends_with("_declarator")) {
            let is_declared = parent.child_by_field_name("declarator").is_none_or(|it| it == outer);
            if !is_declared || outer == node && parent.kind() == "function_declarator" {
                break;
            }
            outer = parent;
        }
        let parent = outer.parent().unwrap();
        let declares = matches!(parent.kind(), "declaration" | "parameter_declaration")
            && !self.text(parent).starts_with("extern");
        self.locals.extend((declares && node.kind() == "identifier").then_some(text));
        let is_tag = node.parent().is_some_and(|it| it.kind().ends_with("_specifier"));
        if self.locals.contains(&text) && !is_tag {
            format!("{text}_renamed")
        } else {
            text.to_owned()
        }
    }

    fn mirror(&mut self, node: Node) -> String {
        let pairs =
            [("<", ">"), (">", "<"), ("<=", ">="), (">=", "<="), ("==", "=="), ("!=", "!=")];
        let mirrored =
            pairs.into_iter().find(|(operator, _)| *operator == field(node, "operator").kind());
        match mirrored.filter(|_| is_movable(node)) {
            Some((_, operator)) => {
                let [left, right] = ["left", "right"].map(|side| self.write(field(node, side)));
                format!("({right}) {operator} ({left})")
            }
            None => self.copy(node),
        }
    }

    /// Moves the first arithmetic that a statement always evaluates into a temporary.
    fn hoist(&mut self, statement: Node) -> String {
        let top = statement.named_child(0);
        let operands = top.map_or(Vec::new(), |top| match top.kind() {
            "assignment_expression" => children(top),
            "call_expression" => children(field(top, "arguments")),
            _ => vec![top],
        });
        let found = operands
            .iter()
            .copied()
            .find_map(arithmetic)
            .filter(|_| operands.iter().all(|&it| is_movable(it)));
        let Some(part) = found else { return self.copy(statement) };
        let value = self.write(part);
        self.hoisted = Some(part.id());
        format!("{{ __auto_type held{} = {value}; {} }}", part.start_byte(), self.copy(statement))
    }
}

fn contains_parent(node: Node, kind: &str) -> bool {
    std::iter::successors(node.parent(), Node::parent).any(|parent| parent.kind() == kind)
}

fn arithmetic(node: Node) -> Option<Node> {
    let operator = node.child_by_field_name("operator").map_or("", |it| it.kind());
    match node.kind() {
        "binary_expression" if ["&&", "||"].contains(&operator) => None,
        "conditional_expression"
        | "sizeof_expression"
        | "type_descriptor"
        | "compound_literal_expression" => None,
        kind => {
            let inner = children(node).into_iter().find_map(arithmetic);
            let is_sum = kind == "binary_expression"
                && ["+", "-", "*", "&", "|", "^", "<<", ">>"].contains(&operator);
            inner.or(is_sum.then_some(node))
        }
    }
}
