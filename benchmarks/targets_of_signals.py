"""`wavelet` on signals: against known answers, against SPERR, and against AV1 on Kodak."""

import math
import tempfile

import numpy as np

import rdbench

SECONDS = 60


class SignalGaps:
    """The gap after a minute, as a share of the objective."""

    params = (["gauss-markov", "gauss-field", "telegraph"], ["wavelet", "gaussian"])
    param_names = ("source", "solver")
    timeout = 600
    version = "1"

    def track_gap(self, source: str, solver: str) -> float:
        lam = 10 if source == "telegraph" else 30
        with tempfile.TemporaryDirectory() as out:
            found = rdbench.run(source=source, lam=lam, solver=solver, seconds=SECONDS, out=out)
        return float(found.gap[0] / found.objective[0])

    track_gap.unit = "share"


class AgainstSperr:
    """The curve's rate over SPERR's, as a mean from 20 to 40 dB of SNR."""

    params = ("vortex-plane", "vortex-cube")
    param_names = ("source",)
    timeout = 600
    version = "1"

    def track_ratio(self, source: str) -> float:
        table = rdbench.curve(source, against="sperr", seconds=SECONDS)
        own, sperr = (table[table.codec.isna() == is_own] for is_own in (True, False))
        snrs = np.linspace(20, 40, 21)
        ours, theirs = (np.interp(snrs, each.snr, each.bits) for each in (own, sperr))
        return math.exp(np.log(ours / theirs).mean())

    track_ratio.unit = "ratio"


class Kodak:
    """The BD-rate of ten minutes of training, as a ratio to each published codec's rate."""

    params = ("AV1", "VTM")
    param_names = ("codec",)
    timeout = 1800
    version = "1"

    def setup_cache(self) -> dict[str, float]:
        return dict(rdbench.curve("kodak-rgb", seconds=600).attrs["bd_rates"])

    def track_ratio(self, bd_rates: dict[str, float], codec: str) -> float:
        return 1 + bd_rates[codec] / 100

    track_ratio.unit = "ratio"
