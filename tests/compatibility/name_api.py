#!/usr/bin/env python3
"""Writes Rust that names every public item of a release, with its types.

Usage: name_api.py JSON_DIR OUT_DIR

JSON_DIR holds rustdoc's JSON for each crate of the release (format 57, from Rust 1.95):

    RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS='-Zunstable-options --output-format=json' \\
        cargo doc --workspace --lib --no-deps

It is run once for a release. What it wrote is never edited afterwards.
"""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Node = dict[str, Any]

CRATES = ["framelock"] + [
    f"framelock_{name}" for name in ["abi", "ccsds", "driver", "hdl", "missions", "sim"]
]
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "UnsafeUnpin", "TrivialClone"}
# The names that are in scope in `src/lib.rs`.
PRELUDE = {
    "AsRef",
    "Box",
    "Clone",
    "Copy",
    "Default",
    "Eq",
    "Fn",
    "FnMut",
    "FnOnce",
    "From",
    "Into",
    "IntoIterator",
    "Iterator",
    "Option",
    "Ord",
    "PartialEq",
    "PartialOrd",
    "Result",
    "Send",
    "Sized",
    "String",
    "Sync",
    "TryFrom",
    "Unpin",
    "Vec",
    "Debug",
    "RefUnwindSafe",
    "UnwindSafe",
}
# Rustdoc gives the module that defines an item, which in these cases is private.
PRIVATE_MODULES = re.compile(
    r"^(std::(?:ops|iter|panic|io|num|str|fmt|collections)|chrono)(::\w+)+(?=::)"
)


def kind(node: Node | str) -> tuple[str, Any]:
    """The variant of one of rustdoc's enums, and its contents."""
    return (node, None) if isinstance(node, str) else next(iter(node.items()))


class Crate:
    """One crate's JSON, and the Rust text of its parts."""

    def __init__(self, file: Path, public: dict[str, str]) -> None:
        self.json: Node = json.loads(file.read_text())
        self.name = file.stem
        self.public = public
        self.self_type = ""
        self.elided = ""

    def item(self, number: int) -> Node:
        found: Node = self.json["index"][str(number)]
        return found

    def defined_at(self, number: int) -> str:
        return "::".join(self.json["paths"][str(number)]["path"])

    def walk(self, module: int, path: str) -> Iterator[tuple[str, int]]:
        """Each public path below a module, with the number of the item that it names."""
        for number in self.item(module)["inner"]["module"]["items"]:
            item = self.item(number)
            name = item["name"]
            if use := item["inner"].get("use"):
                assert not use["is_glob"]
                name, number = use["name"], use["id"]
            yield f"{path}::{name}", number
            if "module" in self.json["index"].get(str(number), {}).get("inner", {}):
                yield from self.walk(number, f"{path}::{name}")

    def path(self, node: Node) -> str:
        name = self.defined_at(node["id"])
        if name.startswith("framelock"):
            name = self.public.get(name, name)
        else:
            name = PRIVATE_MODULES.sub(r"\1", re.sub("^(core|alloc)::", "std::", name))
            name = name.replace("serde_core", "serde").replace("clap_builder::derive", "clap")
            last = name.rsplit("::", 1)[-1]
            if (
                last in PRELUDE
                and name.startswith("std")
                and not re.match("std::(io|fmt)::.*Result", name)
            ):
                name = last
        return name + self.arguments(node.get("args"))

    def arguments(self, node: Node | None) -> str:
        if not node:
            return ""
        which, inner = kind(node)
        if which == "parenthesized":
            return f"({', '.join(map(self.type, inner['inputs']))}){self.returns(inner)}"
        parts = []
        for which, value in map(kind, inner["args"]):
            if which == "lifetime":
                parts.append(self.elided or value if value == "'_" else value)
            else:
                parts.append(self.type(value) if which == "type" else value["expr"])
        for bound in inner["constraints"]:
            parts.append(f"{bound['name']} = {self.type(bound['binding']['equality']['type'])}")
        return f"<{', '.join(parts)}>" if parts else ""

    def bounds(self, nodes: list[Node]) -> str:
        parts = []
        for which, value in map(kind, nodes):
            if which == "trait_bound":
                parts.append("?" * (value["modifier"] == "maybe") + self.path(value["trait"]))
            elif which == "outlives":
                parts.append(self.elided or value if value == "'_" else value)
            else:
                parts.append(f"use<{', '.join(kind(name)[1] for name in value)}>")
        return " + ".join(parts)

    def type(self, node: Node) -> str:
        which, inner = kind(node)
        match which:
            case "resolved_path":
                return self.path(inner)
            case "primitive" | "generic":
                return self.self_type if inner == "Self" else str(inner)
            case "tuple":
                return f"({', '.join(map(self.type, inner))})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "borrowed_ref":
                lifetime = f"{inner['lifetime'] or self.elided} ".lstrip()
                return f"&{lifetime}{'mut ' * inner['is_mutable']}{self.type(inner['type'])}"
            case "raw_pointer":
                return f"*{'mut' if inner['is_mutable'] else 'const'} {self.type(inner['type'])}"
            case "impl_trait":
                return f"impl {self.bounds(inner)}"
            case "dyn_trait":
                return "dyn " + " + ".join(self.path(each["trait"]) for each in inner["traits"])
            case "function_pointer":
                inputs = ", ".join(self.type(each) for _, each in inner["sig"]["inputs"])
                return f"fn({inputs}){self.returns(inner['sig'])}"
            case "qualified_path":
                return f"{self.type(inner['self_type'])}::{inner['name']}"
        raise NotImplementedError(which)

    def returns(self, signature: Node) -> str:
        return f" -> {self.type(signature['output'])}" if signature["output"] else ""

    def generics(self, *nodes: Node, extra: str = "") -> str:
        parts = [extra] if extra else []
        for parameter in (each for node in nodes for each in node["params"]):
            name, (which, inner) = parameter["name"], kind(parameter["kind"])
            if which == "lifetime":
                parts.insert(0, name)
            elif which == "const":
                parts.append(f"const {name}: {self.type(inner['type'])}")
            elif not inner["is_synthetic"]:
                parts.append(f"{name}: {self.bounds(inner['bounds'])}".removesuffix(": "))
        return f"<{', '.join(parts)}>" if parts else ""

    def where(self, *nodes: Node) -> str:
        rules = [each["bound_predicate"] for node in nodes for each in node["where_predicates"]]
        text = ", ".join(f"{self.type(r['type'])}: {self.bounds(r['bounds'])}" for r in rules)
        return f" where {text}" if text else ""

    def call(self, path: str, function: Node, *outer: Node) -> str:
        """A function of the same signature, which calls this one."""
        inputs, generics = function["sig"]["inputs"], (*outer, function["generics"])
        types = [self.type(each) for _, each in inputs]
        output, lifetime = self.returns(function["sig"]), ""
        if inputs and inputs[0][0] == "self" and re.match("&(?!')", types[0]):
            self.elided = "'s"
            if self.returns(function["sig"]) != output:
                output, lifetime = self.returns(function["sig"]), "'s"
                types[0] = "&'s " + types[0][1:]
            self.elided = ""
        names = "abcdefghijklm"[: len(types)]
        parameters = ", ".join(f"{name}: {each}" for name, each in zip(names, types, strict=False))
        body = f"{path}({', '.join(names)})"
        if function["header"]["is_unsafe"]:
            body = f"unsafe {{ {body} }}"
        const = "const " * function["header"]["is_const"]
        head = f"{const}fn f{self.generics(*generics, extra=lifetime)}"
        return f"{head}({parameters}){output}{self.where(*generics)} {{ {body} }}"

    def fields(self, shape: Node | str) -> tuple[list[tuple[str, str]], bool]:
        """The public fields of a struct or variant, and whether it has no others."""
        _, inner = kind(shape)
        numbers = inner["fields"] if isinstance(inner, dict) else inner or []
        hidden = inner["has_stripped_fields"] if isinstance(inner, dict) else None in numbers
        items = [self.item(number) for number in numbers if number is not None]
        return [
            (each["name"], self.type(each["inner"]["struct_field"])) for each in items
        ], not hidden

    def shape(self, path: str, item: Node) -> Iterator[str]:
        """Builds a struct or each variant, and reads every public field."""
        which, inner = kind(item["inner"])
        names = ", ".join(parameter["name"] for parameter in inner["generics"]["params"])
        this = f"{path}<{names}>" if names else path
        head = f"fn f{self.generics(inner['generics'])}"
        variants = [self.item(number) for number in inner.get("variants", [])]
        for each in variants or [item]:
            name = f"{path}::{each['name']}" if variants else path
            shape = kind(each["inner"])[1]["kind"]
            fields, whole = self.fields(shape)
            if whole and "non_exhaustive" not in each["attrs"]:
                values = (
                    "%s" if isinstance(shape, str) else "(%s)" if "tuple" in shape else " { %s }"
                )
                names = ["_" * field.isdigit() + field for field, _ in fields]
                parameters = ", ".join(
                    f"{name}: {of}" for name, (_, of) in zip(names, fields, strict=False)
                )
                yield f"{head}({parameters}) -> {this} {{ {name}{values % ', '.join(names)} }}"
            else:
                for field, of in fields:
                    read = (
                        f"let {name} {{ {field}: x, .. }} = a else {{ return }}; let _: {of} = x;"
                    )
                    body = read if variants else f"let _: {of} = a.{field};"
                    yield f"{head}(a: {this}) {{ {body} }}"
        if which == "enum" and "non_exhaustive" not in item["attrs"]:
            arms = " | ".join(f"{path}::{each['name']} {{ .. }}" for each in variants)
            yield f"{head}(a: {this}) {{ let ({arms}) = a; }}"

    def impls(self, owner: Node) -> Iterator[str]:
        traits: dict[str, list[str]] = {}
        for block in (self.item(number)["inner"]["impl"] for number in owner["impls"]):
            if block["blanket_impl"] or block["is_negative"]:
                continue
            self.self_type, generics = self.type(block["for"]), block["generics"]
            if block["is_synthetic"]:
                generics = {**generics, "params": owner["generics"]["params"]}
            members = [self.item(n) for n in block["items"] if str(n) in self.json["index"]]
            if not block["trait"]:
                for member in members:
                    yield from self.member(
                        f"<{self.self_type}>::{member['name']}", member, generics
                    )
            elif block["trait"]["path"].rsplit("::", 1)[-1] not in UNSTABLE_TRAITS:
                bound = self.path(block["trait"])
                for member in members:
                    if of := member["inner"].get("assoc_type"):
                        start = bound[:-1] + ", " if bound.endswith(">") else bound + "<"
                        bound = f"{start}{member['name']} = {self.type(of['type'])}>"
                head = f"fn f{self.generics(generics)}(a: {self.self_type})"
                head += f" -> impl %s{self.where(generics)}"
                traits.setdefault(head, []).append(bound)
        for head, bounds in traits.items():
            yield f"{head % ' + '.join(bounds)} {{ a }}"

    def member(self, path: str, item: Node, *outer: Node) -> Iterator[str]:
        which, inner = kind(item["inner"])
        path = re.sub(r"^<([\w:]+)(<'\w+>)?>", r"\1", path)
        if which == "function":
            yield self.call(path, inner, *outer)
        elif which == "static":
            yield f"fn f() -> &'static {self.type(inner['type'])} {{ &{path} }}"
        elif which in ("constant", "assoc_const"):
            self.elided = "'static"
            text = f"const fn f{self.generics(*outer)}() -> {self.type(inner['type'])} {{ {path} }}"
            self.elided = ""
            yield text
            value = inner.get("const", {}).get("value") or ""
            if self.name == "framelock_abi" and value[:1].isdigit() and "VERSION" not in path:
                yield f"assert!({path} == {value});"

    def trait(self, path: str, inner: Node) -> Iterator[str]:
        """Calls each method, and implements the trait with the methods that it required."""
        members = [self.item(n) for n in inner["items"] if str(n) in self.json["index"]]
        bound = {"type": {"bounds": [], "is_synthetic": False}}
        self.self_type = "T"
        for member in members:
            if "function" in member["inner"]:
                generic = {
                    "params": [{"name": f"T: {path}", "kind": bound}],
                    "where_predicates": [],
                }
                yield from self.member(f"T::{member['name']}", member, generic)
        if inner["is_dyn_compatible"]:
            yield f"fn f(_: &dyn {path}) {{}}"
        self.self_type = "Self"
        if all("function" in each["inner"] for each in members) and members:
            methods = []
            for each in members:
                function = each["inner"]["function"]
                inputs = function["sig"]["inputs"]
                parameters = ", ".join(
                    f"{n if n == 'self' else '_'}: {self.type(t)}" for n, t in inputs
                )
                if not function["has_body"]:
                    returns = self.returns(function["sig"])
                    methods.append(f"fn {each['name']}({parameters}){returns} {{ panic!() }}")
            yield f"struct Own; impl {path} for Own {{ {' '.join(methods)} }}"

    def checks(self) -> Iterator[str]:
        for path, number in self.walk(self.json["root"], self.name):
            first = self.public[self.defined_at(number)]
            if first != path or str(number) not in self.json["index"]:
                yield f"use {path};"
                continue
            item = self.item(number)
            which, inner = kind(item["inner"])
            if which in ("struct", "enum"):
                yield from self.shape(path, item)
                yield from self.impls(inner)
            elif which == "trait":
                yield from self.trait(path, inner)
            elif which == "type_alias":
                generics = self.generics(inner["generics"])
                yield f"fn f{generics}(a: {path}{generics}) -> {self.type(inner['type'])} {{ a }}"
            elif which != "module":
                yield from self.member(path, item)


def main() -> None:
    source, out = map(Path, sys.argv[1:])
    public: dict[str, str] = {}
    crates = [Crate(source / f"{name}.json", public) for name in CRATES]
    for crate in crates:
        for path, number in crate.walk(crate.json["root"], crate.name):
            public.setdefault(crate.defined_at(number), path)
    for crate in crates:
        lines = (re.sub(r"\bframelock_", "", check) for check in crate.checks())
        text = "".join(f"const _: () = {{ {line} }};\n" for line in lines)
        name = crate.name.removeprefix("framelock_")
        (out / f"{name}.rs").write_text(f"// @generated by name_api.py. Do not edit.\n{text}")


if __name__ == "__main__":
    main()
