//! Reads a crate's modules, and the paths in each, from its tokens.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A module's path, from `crate`.
pub(crate) type Module = Vec<String>;

/// Each module, with the paths that are written in it.
type Paths = BTreeMap<Module, Vec<Vec<String>>>;

/// Each pair of a module and another that it imports.
pub(crate) fn imports(root: &Path) -> Vec<(Module, Module)> {
    let mut modules = Paths::new();
    scan(read(root), &["crate".into()], root.parent().unwrap(), &mut modules);
    let mut pairs = Vec::new();
    for (module, paths) in &modules {
        let targets = paths.iter().map(|path| resolve(module, path, &modules));
        pairs.extend(targets.filter(|to| to != module).map(|to| (module.clone(), to)));
    }
    pairs
}

/// The last module of this crate that `path` names, or `from` if it names none.
fn resolve(from: &Module, path: &[String], modules: &Paths) -> Module {
    let mut module = from.clone();
    for segment in path {
        match segment.as_str() {
            "crate" => module.truncate(1),
            "super" => module.truncate(module.len() - 1),
            "self" => {}
            _ => module.push(segment.clone()),
        }
        if !modules.contains_key(&module) {
            module.pop();
            break;
        }
    }
    module
}

fn read(file: &Path) -> TokenStream {
    let text = fs::read_to_string(file).unwrap_or_else(|error| panic!("{file:?}: {error}"));
    text.parse().unwrap()
}

fn is(token: Option<&TokenTree>, text: &str) -> bool {
    token.is_some_and(|token| !matches!(token, TokenTree::Group(_)) && token.to_string() == text)
}

fn braces(token: Option<&TokenTree>) -> Option<TokenStream> {
    match token? {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group.stream()),
        _ => None,
    }
}

/// Notes the paths in some code of `module`, whose children's files are in `folder`.
fn scan(code: TokenStream, module: &[String], folder: &Path, modules: &mut Paths) {
    modules.entry(module.to_vec()).or_default();
    let tokens: Vec<_> = code.into_iter().collect();
    let mut rest = &tokens[..];
    while let [first, after @ ..] = rest {
        let word = |text| is(Some(first), text);
        rest = match (first, after) {
            (_, [attribute, ..]) if word("#") && attribute.to_string().contains("cfg (test)") => {
                let ends = |token| is(Some(token), ";") || braces(Some(token)).is_some();
                &after[after.iter().position(ends).map_or(after.len(), |end| end + 1)..]
            }
            (_, [TokenTree::Group(_), after @ ..]) if word("pub") => after,
            (_, [TokenTree::Ident(name), body, after @ ..]) if word("mod") => {
                let inner = folder.join(name.to_string());
                let file = [inner.with_extension("rs"), inner.join("mod.rs")];
                let file = &file[usize::from(file[1].exists())];
                let code = braces(Some(body)).unwrap_or_else(|| read(file));
                scan(code, &[module, &[name.to_string()]].concat(), &inner, modules);
                after
            }
            (TokenTree::Ident(_), _) if is(after.first(), ":") && is(after.get(1), ":") => {
                path(rest, Vec::new(), modules.get_mut(module).unwrap())
            }
            (TokenTree::Group(group), _) => {
                scan(group.stream(), module, folder, modules);
                after
            }
            _ => after,
        };
    }
}

/// Notes the path or `use` tree at the start of `tokens`, and returns what follows it.
fn path<'a>(
    tokens: &'a [TokenTree],
    mut prefix: Vec<String>,
    paths: &mut Vec<Vec<String>>,
) -> &'a [TokenTree] {
    if let Some(list) = braces(tokens.first()) {
        let list: Vec<_> = list.into_iter().collect();
        for branch in list.split(|token| is(Some(token), ",")).filter(|branch| !branch.is_empty()) {
            path(branch, prefix.clone(), paths);
        }
        return &tokens[1..];
    }
    let [TokenTree::Ident(segment), rest @ ..] = tokens else {
        paths.push(prefix);
        return tokens;
    };
    prefix.push(segment.to_string());
    if is(rest.first(), ":") && is(rest.get(1), ":") {
        return path(&rest[2..], prefix, paths);
    }
    paths.push(prefix);
    rest
}
