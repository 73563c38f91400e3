//! Checks that no modules of a crate import each other in a circle. Cargo checks that of crates.
//!
//! A module imports another if a path in its code names that module or an item in it. A re-export
//! is an import, a `mod` line is not, and `#[cfg(test)]` code is left out. A folder counts as a whole
//! toward its neighbours: if `a::x` imports `b`, then `b` may not import `a::y`.

#![cfg(test)]

mod scan;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::scan::Module;

/// Each import that is part of a circle, in the crate whose root file is `root`.
fn circles(root: &Path) -> Vec<String> {
    let mut graph: BTreeMap<(Module, Module), BTreeSet<String>> = BTreeMap::new();
    for (from, to) in scan::imports(root) {
        // Cut both names just below the module that holds them both.
        let depth = from.iter().zip(&to).take_while(|(a, b)| a == b).count() + 1;
        let cut = |module: &Module| module.iter().take(depth).cloned().collect();
        let import = format!("{} imports {}", from.join("::"), to.join("::"));
        graph.entry((cut(&from), cut(&to))).or_default().insert(import);
    }
    let reaches = |start: &Module, goal: &Module| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
        while let Some(module) = pending.pop() {
            let next = graph.keys().filter(|(from, _)| from == module).map(|(_, to)| to);
            pending.extend(next.filter(|&to| seen.insert(to)));
        }
        seen.contains(goal)
    };
    let circular = graph.iter().filter(|((from, to), _)| reaches(to, from));
    circular.flat_map(|(_, imports)| imports.clone()).collect()
}

#[test]
fn no_crate_has_a_circle_of_imports() {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let manifest = fs::read_to_string(checkout.join("Cargo.toml")).unwrap();
    let members =
        manifest.split(['[', ']']).skip_while(|part| !part.ends_with("members = ")).nth(1);
    let (mut found, mut crates) = (Vec::new(), 0);
    for member in members.unwrap().split('"').skip(1).step_by(2) {
        let root = checkout.join(member).join("src/lib.rs");
        if root.exists() {
            found.extend(circles(&root).iter().map(|import| format!("{member}: {import}")));
            crates += 1;
        }
    }
    assert!(crates >= 10, "only {crates} crates were found");
    assert!(found.is_empty(), "these imports form circles:\n{}", found.join("\n"));
}

#[test]
fn each_way_to_write_a_circle_is_found_and_nothing_else() {
    for (source, imports) in [
        ("mod a { use crate::b::B; } mod b { fn f() { super::a::g() } }", 2),
        ("mod a { use crate::{b::{self, B}, c}; } mod b {} mod c { use crate::a::*; }", 2),
        ("pub use a::A; mod a { use super::Root; }", 2),
        ("mod a { mod x { use crate::b; } mod y {} } mod b { m!(crate::a::y::Y); }", 2),
        ("mod a { use crate::b; } mod b { use crate::c; } mod c { use crate::a as z; }", 3),
        ("use self::a::A; mod a { use crate::b; } mod b { pub(crate) use std::a; }", 0),
        ("use a::A; mod a { pub(in crate::a) struct A; #[cfg(test)] mod t { use crate::X; } }", 0),
        ("use a::A; mod a { /** crate::X */ fn f(&self) { self.x } pub(super) fn g() {} }", 0),
    ] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("lib.rs"), source).unwrap();
        assert_eq!(circles(&folder.path().join("lib.rs")).len(), imports, "{source}");
    }
}
