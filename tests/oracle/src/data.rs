//! Real recordings and their right answers, read where they lie.
//!
//! Most are in `../shared`, beside the checkout. A test that reads from there is marked
//! `#[ignore = "needs ../shared"]`, so that it never passes without having run.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use serde_json::Value;
use sha2::{Digest, Sha256};

/// The name of the Aqua recording, which is also its key in `expected.json`.
pub const AQUA: &str = "aqua.20241206T175646.dat";

/// The root of the checkout.
pub fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A real recording or packet file, from `../shared/data`. Panics if it is absent.
pub fn reference(name: &str) -> PathBuf {
    shared("data", name)
}

/// The right answers for a recording, from `expected.json` or `expected-other.json` beside it.
pub fn expected(recording: &str) -> Value {
    answers("data", &["expected.json", "expected-other.json"], recording)
}

/// An input that another encoder generated, from `../shared/cases`. Panics if it is absent.
pub fn case(name: &str) -> PathBuf {
    shared("cases", name)
}

/// The packets in a case: for each APID, in decimal, the count `packets` and their `sha256`.
pub fn case_expected(name: &str) -> Value {
    answers("cases", &["expected.json"], name)
}

fn shared(folder: &str, name: &str) -> PathBuf {
    let path = checkout().join("../shared").join(folder).join(name);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

fn answers(folder: &str, files: &[&str], key: &str) -> Value {
    let in_file = |file: &&str| {
        let text = fs::read(shared(folder, file)).expect("the answers are readable");
        let mut all: Value = serde_json::from_slice(&text).expect("the answers are JSON");
        all.get_mut(key).map(Value::take)
    };
    files.iter().find_map(in_file).unwrap_or_else(|| panic!("{files:?} have no answers for {key}"))
}

/// One mebibyte of a real Aqua pass (Bruce Flynn, SSEC), which the `ccsds` crate ships.
pub fn aqua_recording() -> &'static Path {
    static PATH: OnceLock<PathBuf> = OnceLock::new();
    PATH.get_or_init(|| {
        let output = Command::new(env!("CARGO"))
            .args(["metadata", "--format-version=1", "--filter-platform=host-tuple"])
            .current_dir(checkout())
            .output()
            .expect("cargo runs");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let metadata: Value = serde_json::from_slice(&output.stdout).expect("metadata is JSON");
        let mut packages = metadata["packages"].as_array().into_iter().flatten();
        let peer = packages.find(|package| package["name"] == "ccsds").expect("the ccsds crate");
        let manifest = Path::new(peer["manifest_path"].as_str().expect("a manifest path"));
        manifest.with_file_name("tests/fixtures/cadu").join(AQUA)
    })
}

/// The SHA-256 sum of `bytes`, in hex.
pub fn sha256(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}
