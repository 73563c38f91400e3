//! Generates the Verilog, and compiles it with Verilator if that is installed.
//!
//! `FRAMELOCK_VERILATOR` names the executable, or is `none` to do without. `FRAMELOCK_VERILOG` names
//! a file to simulate in place of the generated core, such as one with other lanes.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const CHOICE: &str = "FRAMELOCK_VERILATOR";
const OTHER_CORE: &str = "FRAMELOCK_VERILOG";
const VERILOG: &str = "core.v";
const SHIM: &str = "src/shim.cpp";

/// rust-hdl leaves literals 32 bits wide, and writes each module as one `always` block, in which
/// Verilator sees loops that are not there.
const WAIVERS: [&str; 2] = ["-Wno-WIDTH", "-Wno-UNOPTFLAT"];

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    println!("cargo::rustc-check-cfg=cfg(verilated)");
    println!("cargo::rerun-if-env-changed={CHOICE}");
    println!("cargo::rerun-if-changed={SHIM}");
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    println!("cargo::rerun-if-env-changed={OTHER_CORE}");
    let verilog = match env::var(OTHER_CORE) {
        Ok(file) => {
            println!("cargo::rerun-if-changed={file}");
            fs::read_to_string(&file).map_err(|error| format!("cannot read {file}: {error}"))?
        }
        Err(_) => framelock_hdl::verilog(),
    };
    fs::write(out.join(VERILOG), verilog)?;

    // A station needs no simulator, so no failure here may fail the build.
    let built = find(&out).and_then(|verilator| {
        compile(&verilator, &out).map_err(|error| {
            error.to_string().lines().for_each(|line| println!("cargo::warning={line}"));
            watch_path(&out);
            format!("{} could not compile the gateware", verilator.display())
        })
    });
    match built {
        Ok(()) => println!("cargo::rustc-cfg=verilated"),
        Err(reason) => println!("cargo::rustc-env=FRAMELOCK_NO_MODEL={reason}"),
    }
    Ok(())
}

fn path_folders() -> Vec<PathBuf> {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect()
}

fn find(out: &Path) -> std::result::Result<PathBuf, String> {
    let name = env::var_os(CHOICE).filter(|name| !name.is_empty());
    let name = PathBuf::from(name.unwrap_or("verilator".into()));
    if name == Path::new("none") {
        return Err(format!("{CHOICE} was `none`"));
    }
    // Joining an absolute name leaves it as it is.
    let mut places = path_folders().into_iter().map(|folder| folder.join(&name));
    let Some(verilator) = places.find(|place| place.is_file()) else {
        watch_path(out);
        name.parent().inspect(|folder| watch_folder(folder, out));
        return Err(format!("{} was not found", name.display()));
    };
    println!("cargo::rerun-if-changed={}", verilator.display());
    Ok(verilator)
}

/// Makes cargo run this again when a program is installed.
fn watch_path(out: &Path) {
    println!("cargo::rerun-if-env-changed=PATH");
    // Cargo walks all that is under a folder, and under WSL the path holds the whole of Windows.
    let folders = path_folders().into_iter().filter(|folder| folder.ends_with("bin"));
    folders.for_each(|folder| watch_folder(&folder, out));
}

/// To cargo, a path that is missing or that holds the build has changed on every call.
fn watch_folder(folder: &Path, out: &Path) {
    if folder.is_absolute() && folder.is_dir() && !out.starts_with(folder) {
        println!("cargo::rerun-if-changed={}", folder.display());
    }
}

fn run(command: &mut Command) -> Result<String> {
    let output = command.output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

fn compile(verilator: &Path, out: &Path) -> Result<()> {
    // The C++ compiler is given no path of this build, so that a compiler cache can share its work.
    fs::copy(SHIM, out.join("shim.cpp"))?;
    env::set_current_dir(out)?;
    let generated = PathBuf::from("verilated");
    if generated.exists() {
        fs::remove_dir_all(&generated)?;
    }
    run(Command::new(verilator)
        .args(["--cc", "--prefix", "Vcore", "--top-module", framelock_hdl::MODULE])
        .args(["-O3", "--x-assign", "fast", "--x-initial", "fast", "-Wno-fatal"])
        .args(WAIVERS)
        .arg("--Mdir")
        .args([&generated, Path::new(VERILOG)]))?;
    let root = run(Command::new(verilator).args(["--getenv", "VERILATOR_ROOT"]))?;
    let runtime = Path::new(root.trim()).join("include");

    let mut sources = vec![PathBuf::from("shim.cpp")];
    for entry in fs::read_dir(&generated)? {
        sources.extend(Some(entry?.path()).filter(|path| path.extension() == Some("cpp".as_ref())));
    }
    sources.extend(["verilated.cpp", "verilated_threads.cpp"].map(|name| runtime.join(name)));
    sources.sort();

    // Parsing Verilator's headers and optimizing what runs once take most of the time. So there are
    // two translation units, and only the one that runs on every clock is optimized.
    let (cold, hot): (Vec<_>, Vec<_>) = sources.iter().partition(|path| {
        path.starts_with(&runtime) || path.to_string_lossy().ends_with("__Slow.cpp")
    });
    let mut build = cc::Build::new();
    build.cpp(true).std("c++17").debug(false).warnings(false);
    build.includes([&generated, &runtime, &runtime.join("vltstd")]);
    let mut objects = Vec::new();
    for (name, sources, level) in [("cold.cpp", cold, 0), ("hot.cpp", hot, 2)] {
        let includes = sources.iter().map(|path| format!("#include \"{}\"\n", path.display()));
        fs::write(name, includes.collect::<String>())?;
        objects.extend(build.clone().opt_level(level).file(name).try_compile_intermediates()?);
    }
    Ok(build.objects(objects).try_compile("model")?)
}
