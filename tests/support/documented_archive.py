"""Build a copy of Swift's archive as its guide, the BAT software guide and its clients lay it out.

Nothing here comes from magnetrawl. The HEASoft reference events are repeated every two hours, and each of their four
bursts is stored in a different kind of file.
"""

import gzip
import io
import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from astropy.io import fits

START_S, UTCF_S, APART_S = 646018380.0, -27.23072, 7200
MONTH = "2021_06"
NO_SLEW, HIGH_SEGMENT, FAILED, BACKGROUND = "00968211000", "00091906301", "01245446000", "00035050014"
FILES = [
    f"sw{NO_SLEW}bevshsp_uf.evt.gz",
    f"sw{HIGH_SEGMENT}bevshpo_uf.evt.gz",
    f"sw{FAILED}msbevshsp_uf.evt.gz",
    "sw00035050013bsmcb.fits.gz",
]
"""The name of the file that contains each burst."""


def utc(swift_s):
    return datetime(2001, 1, 1) + timedelta(seconds=swift_s + UTCF_S)


def table(name, **columns):
    """Each column is a format and its values, and perhaps the dimensions of a cell."""
    described = [
        fits.Column(key, form, array=values, dim=(*dim, None)[0]) for key, (form, values, *dim) in columns.items()
    ]
    return fits.BinTableHDU.from_columns(described, name=name)


def packed(span_s, *extensions, **keywords):
    hdus = fits.HDUList([fits.PrimaryHDU(), *extensions])
    for hdu in hdus:
        hdu.header.update(TELESCOP="SWIFT", INSTRUME="BAT", OBJECT="SIMULATION", CLOCKAPP=False, UTCFINIT=UTCF_S)
        hdu.header.update(TSTART=span_s[0], TSTOP=span_s[1], TIMEPIXR=0.0, **keywords)
    hdus.writeto(content := io.BytesIO())
    return gzip.compress(content.getvalue(), 1)


class DocumentedSwift:
    """Writes `swift` and `caldb` under a folder that stands for /FTP."""

    def __init__(self, ftp, real_data):
        self.ftp, self._reference = ftp, real_data / "bat/heasoft_reference"
        self._events = fits.getdata(self._reference / "events.evt.gz", "EVENTS")
        self.truth = pd.read_csv(self._reference / "truth.csv")[:4]
        self.timeline = []

        # Swift stayed on its target, so the timeline knows nothing of the trigger.
        self._observation("00033349051", 0, "attitude", "map")
        self._observation(NO_SLEW, 0, "attitude", "map", "rates", is_flown=False)
        self._put(f"swift/data/obs/{MONTH}/{NO_SLEW}/bat/event/{FILES[0]}", self._event_file(0))

        self._observation(HIGH_SEGMENT, 1, "attitude", "map", "rates")
        self._put(f"swift/data/obs/{MONTH}/{HIGH_SEGMENT}/bat/event/{FILES[1]}", self._event_file(1))

        self._observation("00035050012", 2, "attitude", "rates")
        self._put(f"swift/data/tdrss/{MONTH}/{FAILED}/{FILES[2]}", self._event_file(2))
        for trigger in (FAILED, "01245440000"):
            self._put(f"swift/data/tdrss/{MONTH}/{trigger}/sw{trigger}msbal.fits.gz", packed(self._span_s(2)))

        self._observation("00035050013", 3, "attitude", "map", "rates")
        self._put(f"swift/data/trend/{MONTH}/bat/bscalemap/{FILES[3]}", self.scaled_map())
        planes = {name: ("49478E", np.ones((1, 173, 286)), "(286,173)") for name in ("GAIN", "OFFSET")}
        gains = packed(self._span_s(3), table("BAT_MAP", TIME=("D", [START_S]), **planes))
        self._put(f"swift/data/trend/{MONTH}/bat/bgainoffs/sw00035050013bgocb.hk.gz", gains)

        self._observation(BACKGROUND, 4, "attitude", "map")
        for mode in ("po", "sl"):
            name = f"sw{BACKGROUND}bevsh{mode}_uf.evt.gz"
            self._put(f"swift/data/obs/{MONTH}/{BACKGROUND}/bat/event/{name}", self._event_file(4, seconds=1.9))
        self._observation("00035050015", 2.5, "attitude")
        slew = f"swift/data/obs/{MONTH}/00035050015/bat/event/sw00035050015bevshsl_uf.evt.gz"
        self._put(slew, self._event_file(2.5, seconds=0.5))

        aperture = gzip.decompress((self._reference / "aperture.fits.gz").read_bytes())
        self._put("caldb/data/swift/bat/bcf/swbaperflux20041120v001.fits", aperture)
        self._put("caldb/data/swift/bat/bcf/swb20070911v001.teldef", (self._reference / "teldef.fits").read_bytes())

    def _put(self, path, content):
        (self.ftp / path).parent.mkdir(parents=True, exist_ok=True)
        (self.ftp / path).write_bytes(content)

    def _span_s(self, slot):
        return START_S + slot * APART_S + np.array([-130.0, 60.0])

    def _observation(self, name, slot, *parts, is_flown=True):
        folder, span_s = f"swift/data/obs/{MONTH}/{name}", self._span_s(slot)
        if "attitude" in parts:
            time_s = np.arange(*span_s, 5)
            quaternion = fits.getdata(self._reference / "attitude.fits", "ATTITUDE")["QPARAM"][0]
            attitude = table("ATTITUDE", TIME=("D", time_s), QPARAM=("4D", np.tile(quaternion, (len(time_s), 1))))
            self._put(f"{folder}/auxil/sw{name}sat.fits.gz", packed(span_s, attitude))
        if "map" in parts:
            flags = fits.ImageHDU(fits.getdata(self._reference / "detmask.fits.gz"))
            self._put(f"{folder}/bat/hk/sw{name}bdqcb.hk.gz", packed(span_s, flags))
        if "rates" in parts:
            self._put(f"{folder}/bat/rate/sw{name}brtms.lc.gz", self._rate_file(slot))
        if is_flown:
            begin, end = (utc(each).isoformat() for each in span_s)
            packed_id = int(name[:8]) + (int(name[8:]) % 256 << 24)
            self.timeline.append({"begin": begin, "end": end, "obs_id": packed_id, "ra": 273.6, "dec": -17.1})

    def _rate_file(self, slot):
        edges_s = np.arange(*self._span_s(0), 0.064)
        counts = np.histogram2d(self._events["TIME"], self._events["ENERGY"], [edges_s, [15, 25, 50, 100, 350]])[0]
        has_events = (edges_s[:-1] >= START_S) & (edges_s[1:] <= START_S + 10)
        noise = np.random.default_rng(slot).poisson(np.median(counts[has_events], 0), counts.shape)
        counts = np.where(has_events[:, None], counts, noise)
        rates = table("RATE", TIME=("D", edges_s[:-1] + slot * APART_S), COUNTS=("4I", counts))
        return packed(self._span_s(slot), rates, TIMEDEL=0.064)

    def _event_file(self, slot, seconds=10):
        events = self._events[self._events["TIME"] < START_S + seconds]
        span_s = START_S + slot * APART_S + np.array([0, seconds])
        forms = {"DETX": "I", "DETY": "I", "EVENT_FLAGS": "B", "ENERGY": "E"}
        columns = {name: (form, events[name]) for name, form in forms.items()}
        listed = table("EVENTS", TIME=("D", events["TIME"] + slot * APART_S), **columns)
        return packed(span_s, listed, table("GTI", START=("D", span_s[:1]), STOP=("D", span_s[1:])), TIMEDEL=1e-4)

    def scaled_map(self):
        """HEASoft's detector image of the fourth burst."""
        span_s = self.truth.loc[3, ["tstart", "tstop"]].to_numpy(float) + 3 * APART_S
        return packed(span_s, fits.ImageHDU(fits.getdata(self._reference / "burst4.dpi.gz")))

    def triggers(self):
        """Return the bursts as a table of triggers, with positions as rough as GBM's."""
        truth = self.truth
        times = [utc(each) for each in (truth["tstart"] + truth["tstop"]) / 2 + APART_S * np.arange(4)]
        columns = {"duration": truth["tstop"] - truth["tstart"], "ra": truth["true_ra"], "dec": truth["true_dec"] + 3}
        return pd.DataFrame({"trigtime": times} | columns)

    def answer_for_timeline(self, query, most_rows=2):
        """Answer a query as a timeline service that returns fewer rows than were requested."""
        first = int(query.get("offset", 0))
        rows = self.timeline[first : first + min(int(query["limit"]), most_rows)]
        return json.dumps({"entries": rows, "status": {"status": "Accepted"}}).encode()
