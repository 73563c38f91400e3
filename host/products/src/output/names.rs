//! The kinds of file in an output folder, and the names of each kind.

/// The folder in which each further spacecraft of an input has a folder of its own.
pub(super) const ALSO: &str = "also";

/// A kind of file in an output folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Output {
    /// `summary.json`.
    Summary,
    /// `report.html`.
    Report,
    /// The files in `packets/`.
    Packets,
    /// The files in `channels/`: what virtual channels carry besides space packets.
    Channels,
    /// `frames.bin`.
    Frames,
    /// `raw.bin`.
    Raw,
    /// The production data sets in `pds/`.
    Pds,
    /// The tables and pictures in `aqua/`.
    Aqua,
    /// The tables and pictures in `emfisis/`.
    Emfisis,
    /// The tables and pictures in `ace-mag/`.
    AceMag,
    /// The folders in `also/`. In those, a run replaces the same kinds as in its own.
    Also,
}

/// Each kind's folder and file names. In a name, `#` is any digit and `*` is any text.
const NAMES: &[(Output, &str, &[&str])] = &[
    (Output::Summary, "", &["summary.json"]),
    (Output::Report, "", &["report.html"]),
    (Output::Frames, "", &["frames.bin"]),
    (Output::Raw, "", &["raw.bin"]),
    (Output::Packets, "packets", &["apid-####.pkts"]),
    (
        Output::Channels,
        "channels",
        &["vc##*-encapsulation.bin", "vc##*-bitstream.bin", "vc##*-private.bin"],
    ),
    (Output::Pds, "pds", PDS),
    (Output::Aqua, "aqua", AQUA),
    (Output::Emfisis, "emfisis", EMFISIS),
    (Output::AceMag, "ace-mag", ACE_MAG),
];

/// The sets of one APID, of a group, and of a group that is named after three APIDs.
const PDS: &[&str] = &[
    "P#######AAAAAAAAAAAAAA###########000.PDS",
    "P#######AAAAAAAAAAAAAA###########001.PDS",
    "P###*S###########000.PDS",
    "P###*S###########001.PDS",
    "P################################000.PDS",
    "P################################001.PDS",
    "P###*###########000.*gaps",
    "P###*###########000.*lengths",
    "P###*###########000.part",
];

const AQUA: &[&str] = &[
    "airs-ir-###.png",
    "airs-vis#-###.png",
    "amsr-e-engineering.csv",
    "amsr-e-scans.bin",
    "amsr-e-scans.csv",
    "apids.csv",
    "bus-raw.csv",
    "channels.csv",
    "clcw.csv",
    "dumps.csv",
    "gbad-####.csv",
    "gbad-orbit.csv",
    "gbad-raw.csv",
    "housekeeping-####.csv",
    "hsb-scans.bin",
    "hsb-scans.csv",
    "memory-####-eeprom.bin",
    "memory-####-ram.bin",
    "memory.csv",
    "modis-b#*-###.png",
    "modis-scans.csv",
    "surom.csv",
    "tie.csv",
];

const EMFISIS: &[&str] = &[
    "commands.csv",
    "frames.csv",
    "housekeeping.csv",
    "lvps.csv",
    "mag-#s.csv",
    "mag-despun.png",
    "mag-spectrogram.png",
    "mag.csv",
    "mag.png",
    "memory.csv",
    "rbsp_framelock_*_########_v01.cdf",
    "rbsp_framelock_*_########_v01.cdf.part",
    "space-weather.csv",
    "time-and-status.csv",
    "waves-####-spectrogram.png",
    "waves-####.png",
    "waves-groups.csv",
    "waves.csv",
];

const ACE_MAG: &[&str] = &[
    "ac_framelock_*_########_v01.cdf",
    "ac_framelock_*_########_v01.cdf.part",
    "alarms.csv",
    "browse-day.csv",
    "browse-hour.csv",
    "browse-minute.csv",
    "fft-dumps.csv",
    "fft.csv",
    "field.png",
    "mean-16s.csv",
    "mean-1s.csv",
    "snapshot-###*.png",
    "snapshot-dumps.csv",
    "snapshots.csv",
    "spectrogram.png",
    "status.csv",
    "vectors.csv",
];

impl Output {
    /// The kind of the file `name` in `folder`, which is empty for the output folder itself.
    pub(super) fn of(folder: &str, name: &str) -> Option<Self> {
        let has =
            |names: &[&str]| names.iter().any(|each| matches(each.as_bytes(), name.as_bytes()));
        NAMES.iter().find(|(_, own, names)| *own == folder && has(names)).map(|row| row.0)
    }

    /// Whether any kind has its files in a folder of this name.
    pub(super) fn has_folder(name: &str) -> bool {
        NAMES.iter().any(|(_, folder, _)| *folder == name)
    }

    /// What to call it in a message: `raw.bin`, or `pds/`.
    pub fn name(self) -> String {
        match NAMES.iter().find(|row| row.0 == self) {
            Some((_, "", names)) => names[0].to_owned(),
            Some((_, folder, _)) => format!("{folder}/"),
            None => format!("{ALSO}/"),
        }
    }
}

fn matches(pattern: &[u8], name: &[u8]) -> bool {
    match (pattern, name) {
        ([b'*', rest @ ..], _) => (0..=name.len()).any(|skip| matches(rest, &name[skip..])),
        ([b'#', rest @ ..], [byte, more @ ..]) => byte.is_ascii_digit() && matches(rest, more),
        ([wanted, rest @ ..], [byte, more @ ..]) => wanted == byte && matches(rest, more),
        _ => pattern.is_empty() && name.is_empty(),
    }
}

/// The name of an APID's file in `packets/`.
pub fn packet_file_name(apid: u16) -> String {
    format!("apid-{apid:04}.pkts")
}
