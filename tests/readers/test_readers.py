"""Programs that others wrote read our outputs. `tests/outside-readers` runs this."""

import json
import os
import socket
import subprocess
import tempfile
import time
import unittest
import urllib.request
from pathlib import Path

import ccsdspy
import ccsdspy.utils
from browser import PATIENCE, Browser
from prometheus_client.parser import text_string_to_metric_families

FRAMELOCK = os.environ["FRAMELOCK"]
CADU = 1024


def setUpModule():
    scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    unittest.addModuleCleanup(scratch.cleanup)
    os.chdir(scratch.name)


def framelock(arguments):
    return subprocess.run([FRAMELOCK, *arguments.split()], check=True, capture_output=True).stdout


def troubled_pass():
    """Errors that rise and fall, 5 spoilt frames at 20% of the way, and 100 wiped out at 70%."""
    call = "synth pass --out - --frames 2000 --apid 64,141,404 --errors"
    signals = [framelock(f"{call} {errors}") for errors in (12, 6, 2, 1, 1, 3, 7, 14)]
    step = len(signals[0]) // len(signals) // CADU * CADU + CADU
    signal = bytearray().join(one[n * step :][:step] for n, one in enumerate(signals))
    for frame in range(400, 405):
        signal[frame * CADU + 100 : frame * CADU + 400] = bytes(300)
    signal[1400 * CADU : 1500 * CADU] = bytes(100 * CADU)
    return bytes(signal)


class Station:
    """A service on loopback ports of its own."""

    def __init__(self, test, out):
        call = f"decode tcp-listen://:0 --out {out} --service --silence 3 --status 0"
        self.process = subprocess.Popen(
            [FRAMELOCK, *call.split()], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        )
        test.addCleanup(self.process.communicate)
        test.addCleanup(self.process.terminate)
        self.url = self.process.stderr.readline().split()[-1] + "/"
        self.port = int(self.process.stderr.readline().split(":")[-1])

    def send(self, signal, pause=0):
        with socket.create_connection(("127.0.0.1", self.port)) as sender:
            for start in range(0, len(signal), 10 * CADU):
                sender.sendall(signal[start : start + 10 * CADU])
                time.sleep(pause)

    def metrics(self):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(self.url + "metrics") as answer:
            return list(text_string_to_metric_families(answer.read().decode()))


class Packets(unittest.TestCase):
    def test_ccsdspy_reads_the_packet_files_and_the_data_sets(self):
        framelock("synth pass --out in --sent sent --frames 500 --apid 64,141,404 --errors 8")
        framelock("decode in --out packets --pds")
        summary = json.loads(Path("packets/summary.json").read_text())
        sent = ccsdspy.utils.split_by_apid("sent")
        self.assertEqual(sorted(sent), [64, 141, 404])
        for apid, packets in sent.items():
            count = summary["apids"][str(apid)]["packets"]
            for name in f"packets/apid-{apid:04}.pkts", summary["pds"][str(apid)]["data"]:
                path = f"packets/{name}"
                headers = ccsdspy.utils.read_primary_headers(path)
                self.assertEqual(set(headers["CCSDS_APID"]), {apid})
                self.assertEqual(list(headers["CCSDS_SEQUENCE_COUNT"]), list(range(count)))
                self.assertEqual(ccsdspy.utils.count_packets(path, True), (count, 0))
                self.assertEqual(Path(path).read_bytes(), packets.getvalue())


class Metrics(unittest.TestCase):
    def test_prometheus_client_parses_the_metrics(self):
        station, signal = Station(self, "metrics"), troubled_pass()
        station.send(signal)
        values, deadline = {}, time.monotonic() + PATIENCE
        while not values.get(("framelock_passes_total",)):
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.2)
            families = station.metrics()
            samples = [sample for family in families for sample in family.samples]
            values = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
        self.assertEqual(len(values), len(samples))
        self.assertEqual({family.type for family in families}, {"counter", "gauge"})
        self.assertTrue(all(family.documentation for family in families))
        self.assertEqual(values["framelock_frames_good_total",], len(signal) // CADU - 105)
        self.assertEqual(values["framelock_frames_uncorrectable_total",], 5)
        self.assertEqual(values["framelock_channel_missing_frames_total", "30"], 105)
        self.assertEqual(values["framelock_in_pass",], 0)


class Pages(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.browser = Browser(Path("profile").absolute())
        cls.addClassCleanup(cls.browser.close)

    def open(self, path):
        url = Path(path).absolute().as_uri()
        self.browser.open(url)
        self.assertEqual(self.browser.fetched(), {url})
        self.assertEqual(self.browser.complaints(), [])

    def text(self, selector):
        return self.browser.value(f"document.querySelector('{selector}').innerText")

    def colour(self, share):
        """The class of what the lock chart shows near its foot, this far from left to right."""
        return self.browser.value(f"""{{
            const box = document.querySelector('#lock svg').getBoundingClientRect();
            document.elementFromPoint(box.left + {share} * box.width, box.bottom - 8).classList[0]
        }}""")

    def test_the_report_shows_when_a_pass_went_wrong(self):
        Path("<i>pass").write_bytes(troubled_pass())
        framelock("decode <i>pass --out troubled")
        self.open("troubled/report.html")
        self.browser.photograph("report")
        self.assertEqual(self.text("h1"), "Pass report: <i>pass")
        self.assertIn("Heavy losses", self.text("#verdict"))
        colours = [self.colour(share) for share in (0.1, 0.202, 0.45, 0.725, 0.9)]
        self.assertEqual(colours, ["good", "bad", "good", "unlocked", "good"])
        self.assertRegex(self.text("#channels"), r"30\tMODIS\t[\d,]+\t105\t")
        self.assertRegex(self.text("#apids"), r"141\tCERES.*Z\t.*Z")

    def test_the_report_carries_its_pictures_when_it_is_moved(self):
        framelock("demo --out demo")
        self.open(Path("demo/report.html").rename("moved.html"))
        self.browser.photograph("demo")
        widths = self.browser.value("[...document.images].map(image => image.naturalWidth)")
        self.assertTrue(widths and all(widths), widths)

    def test_the_status_page_follows_a_pass_by_itself(self):
        station = Station(self, "status")
        self.browser.open(station.url)
        self.browser.wait_for("document.body.innerText.includes('Waiting for frames')")
        station.send(troubled_pass(), pause=0.03)
        self.browser.wait_for("/Heavy losses.*so far/.test(document.body.innerText)")
        self.browser.wait_for("document.body.innerText.includes('Waiting for the next pass')")
        self.browser.photograph("status")
        self.assertEqual(self.browser.fetched(), {station.url})
