"""cdflib and xarray read our CDF files. `tests/outside-readers` runs this."""

import csv
import os
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

import cdflib
import cdflib.xarray
import numpy as np

FRAMELOCK = os.environ["FRAMELOCK"]
FILL = -1e31

# MET is 87,141,379.5 s at the start of the synthetic data, so that it crosses 2015's leap second.
EMFISIS_EPOCH = "2012-09-25T10:03:30"
DESPUN = ["despun_x_nt", "despun_y_nt", "despun_z_nt"]
MEANS = {"Magnitude": ["b_nt"], "Q_FLAG": ["quality"], "points": ["points"]}
VECTORS = {
    "Mag": ["u_nt", "v_nt", "w_nt"],
    "Magnitude": ["b_nt"],
    "MET": ["met"],
    "calState": ["calibrating"],
}

Rows = list[dict[str, str]]


def tt2000(times: list[str]) -> list[int]:
    """cdflib converts each whole second, by its own table of leap seconds."""
    seconds = {text[:19] for text in times}
    parts = {s: [int(n) for n in s.translate(str.maketrans("-T:", "   ")).split()] for s in seconds}
    whole = {s: int(cdflib.cdfepoch.compute_tt2000([*p, 0, 0, 0])) for s, p in parts.items()}
    return [whole[text[:19]] + 1000 * int(text[20:26]) for text in times]


class Cdf(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def framelock(self, arguments: str) -> str:
        call = [FRAMELOCK, *arguments.split()]
        return subprocess.run(
            call, check=True, capture_output=True, text=True, cwd=self.folder
        ).stderr

    def rows(self, table: str) -> Rows:
        with (self.folder / "out" / table).open() as file:
            return list(csv.DictReader(file))

    def same(self, pattern: str, rows: Rows, variables: dict[str, list[str]]) -> list[Path]:
        """Checks that each day's file has exactly that day's rows, and gives the files."""
        paths = sorted((self.folder / "out").glob(pattern))
        days = sorted({row["utc"][:10] for row in rows})
        self.assertEqual([path.name[-16:-8] for path in paths], [d.replace("-", "") for d in days])
        for path, day in zip(paths, days, strict=True):
            file, own = cdflib.CDF(path), [row for row in rows if row["utc"].startswith(day)]
            self.assertEqual(file.varinq("Epoch").Data_Type_Description, "CDF_TIME_TT2000")
            times = tt2000([row["utc"] for row in own])
            np.testing.assert_array_equal(np.ravel(file.varget("Epoch")), times)
            for name, columns in variables.items():
                cells = [float(row[column] or FILL) for row in own for column in columns]
                np.testing.assert_array_equal(np.ravel(file.varget(name)), cells, name)
            self.assertEqual(file.globalattsget()["Logical_file_id"], [path.stem])
        return paths

    def has_time_axis(self, path: Path, vector: str, rows: Rows) -> None:
        """`path` is the file of the last of `rows`."""
        with self.assertNoLogs("cdflib"):
            data = cdflib.xarray.cdf_to_xarray(str(path))
        self.assertEqual(data[vector].dims, ("Epoch", "cartesian"))
        self.assertEqual({data[name].dims[0] for name in data.data_vars}, {"Epoch"})
        self.assertEqual(data["Epoch"].values[-1], np.datetime64(rows[-1]["utc"][:-1]))
        self.assertEqual((data[vector].UNITS, data["Epoch"].MONOTON), ("nT", "INCREASE"))

    def test_emfisis_files_equal_the_tables_across_a_leap_second(self) -> None:
        # The second day has 8 blocks of records, so its index has two levels.
        self.framelock("synth emfisis --out in --seconds 1900 --lose 2")
        self.framelock(f"instrument emfisis in --out out --cdf --epoch {EMFISIS_EPOCH}")
        rows = self.rows("emfisis/mag.csv")
        self.assertEqual(sum("T23:59:60" in row["utc"] for row in rows), 64)
        for row in rows:
            row["code"] = {"256": "0", "4096": "1", "65536": "3"}[row["range_nt"]]
        paths = self.same("emfisis/*mag*.cdf", rows, VECTORS | {"range_flag": ["code"]})
        self.has_time_axis(paths[1], "Mag", rows)
        file = cdflib.CDF(paths[0])
        (u, v, w), b = file.varget("Mag").T, file.varget("Magnitude")
        np.testing.assert_allclose(file.varget("delta"), np.degrees(np.arcsin(w / b)), atol=1e-3)
        np.testing.assert_allclose(file.varget("lambda"), np.degrees(np.arctan2(v, u)), atol=1e-3)
        for length in "1s", "4s":
            rows = self.rows(f"emfisis/mag-{length}.csv")
            variables = MEANS | {"Mag": DESPUN, "rms": ["rms_nt"]}
            paths = self.same(f"emfisis/*despun-{length}*.cdf", rows, variables)
            self.has_time_axis(paths[1], "Mag", rows)

    def test_calibrated_and_despun_vectors_from_a_recording_equal_the_table(self) -> None:
        (self.folder / "gains.csv").write_text("range_nt,offset_u_nt,gain_v\n65536,1.7,1.013")
        self.framelock("synth emfisis --out in --seconds 40 --mag both --mag-only")
        self.framelock("synth pass --packets in --out pass")
        flags = f"--cdf --despin --calibration gains.csv --epoch {EMFISIS_EPOCH}"
        self.framelock(f"decode pass --out out {flags}")
        rows = [row for row in self.rows("emfisis/mag.csv") if row["repeat"] == "0"]
        self.same("emfisis/*mag*.cdf", rows, VECTORS | {"Mag_despun": DESPUN})

    def test_a_day_that_comes_back_is_added_to_its_file(self) -> None:
        parts = []
        for seed in 1, 2, 1:
            self.framelock(f"synth emfisis --out in --seconds 60 --mag-only --seed {seed}")
            parts.append((self.folder / "in").read_bytes())
        (self.folder / "in").write_bytes(b"".join(parts))
        warnings = self.framelock("instrument emfisis in --out out --cdf --epoch 2010-01-01")
        self.assertIn("Epoch steps back", warnings)
        files = map(
            cdflib.CDF, self.same("emfisis/*mag*.cdf", self.rows("emfisis/mag.csv"), VECTORS)
        )
        self.assertEqual({"MONOTON" in file.varattsget("Epoch") for file in files}, {True, False})

    def test_ace_files_equal_the_tables_across_a_leap_second(self) -> None:
        attitude = "time_s,spin_phase_deg,spin_period_s,axis_r,axis_t,axis_n\n0,0,12,-1,0,0"
        (self.folder / "attitude.csv").write_text(attitude)
        self.framelock("synth ace-mag --out in --seconds 900 --mode 1 --lose 5")
        flags = "--cdf --attitude attitude.csv --epoch 1998-12-31T23:55:00"
        self.framelock(f"instrument ace-mag in --out out {flags}")
        field = {"BRTN": ["r_nt", "t_nt", "n_nt"], "Magnitude": ["b_nt"]}
        rows = [row for row in self.rows("ace-mag/vectors.csv") if row["primary"] == "1"]
        for row in rows:
            row["quality"] = "2" if "1" in (row["near_gap"], row["state_changed"]) else "0"
        variables = field | {"range": ["range"], "Q_FLAG": ["quality"]}
        self.has_time_axis(self.same("ace-mag/*vectors*.cdf", rows, variables)[1], "BRTN", rows)
        for length in "1s", "16s":
            rows = self.rows(f"ace-mag/mean-{length}.csv")
            variables = MEANS | field | {"dBrms": ["rms_nt"]}
            paths = self.same(f"ace-mag/*-{length}_*.cdf", rows, variables)
            self.has_time_axis(paths[1], "BRTN", rows)

    def test_a_killed_run_leaves_no_file_that_passes_for_whole(self) -> None:
        self.framelock("synth emfisis --out in --seconds 1200 --mag-only")
        call = f"{FRAMELOCK} instrument emfisis - --out out --cdf-only --epoch 2010-01-01".split()
        with subprocess.Popen(call, stdin=subprocess.PIPE, cwd=self.folder, bufsize=0) as run:
            for _ in range(10):
                run.stdin.write((self.folder / "in").read_bytes())
            deadline = time.monotonic() + 60
            while not any(path.stat().st_size > 500_000 for path in self.folder.rglob("*.part")):
                self.assertLess(time.monotonic(), deadline)
                time.sleep(0.05)
            run.send_signal(signal.SIGKILL)
        self.assertEqual(list(self.folder.rglob("*.cdf")), [])
        for path in self.folder.rglob("*.part"):
            with self.assertRaisesRegex(OSError, "not a CDF"):
                cdflib.CDF(path)
