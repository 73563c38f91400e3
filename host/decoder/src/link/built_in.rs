//! The built-in links, which are the files in `links/`.

use std::sync::LazyLock;

use framelock_ccsds::demux::Trust;

use super::description::Downlink;
use super::file;

macro_rules! link_files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../links/", $name, ".toml")))),*]
    };
}

/// A link starts from the catalog of an earlier one of the same mission.
const FILES: &[(&str, &str)] = link_files![
    "aqua-x",
    "aqua-s",
    "snpp",
    "noaa-20",
    "noaa-21",
    "metop-b",
    "metop-c",
    "terra",
    "aura",
    "meteor-lrpt",
    "goes-hrit"
];

/// Other names that stations use.
pub(super) const ALIASES: &[(&str, &str)] = &[
    ("aqua", "aqua-x"),
    ("npp", "snpp"),
    ("s-npp", "snpp"),
    ("suomi-npp", "snpp"),
    ("jpss-1", "noaa-20"),
    ("j01", "noaa-20"),
    ("n20", "noaa-20"),
    ("jpss-2", "noaa-21"),
    ("j02", "noaa-21"),
    ("n21", "noaa-21"),
    ("meteor", "meteor-lrpt"),
    ("meteor-m", "meteor-lrpt"),
    ("meteor-m2", "meteor-lrpt"),
    ("lrpt", "meteor-lrpt"),
    ("goes", "goes-hrit"),
    ("goes-r", "goes-hrit"),
];

pub(super) static LINKS: LazyLock<Vec<Downlink>> = LazyLock::new(|| {
    let mut links = Vec::new();
    for (name, text) in FILES {
        let link = file::parse(name, text, &links).expect("a built-in link file is valid");
        links.push(Downlink { is_built_in: true, trust: Trust::Expected, ..link });
    }
    links
});
