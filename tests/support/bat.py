"""Provide BAT data for tests: the HEASoft reference set as an archive, and drawn populations of image peaks."""

import shutil
from datetime import timedelta

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from magnetrawl.bat.files._rates import Rates
from magnetrawl.sky import normalized, ra_dec_deg, random_directions, separation_deg
from magnetrawl.timing import EPOCH, met_from_utc, utc_from_met

REFERENCE_UTCFINIT_S = -27.23072


def triggers_at(met, duration_s, **columns):
    met = np.atleast_1d(met)
    described = {"met": met, "trigtime": [utc_from_met(each) for each in met], "duration": duration_s}
    return pd.DataFrame({"trigger_id": [f"t{k}" for k in range(len(met))], "pe_duration": np.nan} | described | columns)


def reference_archive(real_data, folder):
    """Copy the reference set under the archive's names. Returns its truth, with each interval's time in UTC."""
    source = real_data / "bat/heasoft_reference"
    names = {
        "events.evt.gz": "obs/2021_06/00000000001/bat/event/sw00000000001bevshpo_uf.evt.gz",
        "attitude.fits": "obs/2021_06/00000000001/auxil/sw00000000001sat.fits",
        "detmask.fits.gz": "obs/2021_06/00000000001/bat/hk/sw00000000001bdqcb.hk.gz",
        "aperture.fits.gz": "aperture.fits.gz",
        "teldef.fits": "teldef.fits",
    }
    for name, place in names.items():
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, folder / place)
    truth = pd.read_csv(source / "truth.csv")
    middle_s = (truth["tstart"] + truth["tstop"]) / 2 + REFERENCE_UTCFINIT_S
    truth["met"] = [met_from_utc(EPOCH + timedelta(seconds=each)) for each in middle_s]
    return truth.assign(duration=truth["tstop"] - truth["tstart"])


def random_covered_times(folder, count, rng):
    """Fermi times drawn evenly from the bins of the 64 ms files."""
    starts = np.concatenate([Rates.read(path).start_met for path in sorted(folder.glob("*brtms*"))])
    return np.sort(rng.choice(starts, count, replace=False)) + rng.uniform(0, 0.064, count)


def scattered(directions, sigma_deg, rng):
    """Move each direction at random, by a Gaussian of this σ along each axis."""
    step = rng.normal(size=directions.shape) * np.radians(sigma_deg)[..., None]
    across = step - directions * (step * directions).sum(-1, keepdims=True)
    return Rotation.from_rotvec(np.cross(directions, across)).apply(directions)


def peak_population(rng, images, *, alpha, real_share=0.5, noise_per_image=25, turns_over=False):
    """Draw peaks, images and triggers without the pipeline. Every distribution differs from its analytic model.

    Each trigger has its own field of view. The background sample holds 1/alpha images for each on-time one. The
    counterparts' SNRs follow a power law, unless their number `turns_over` toward the threshold.
    """
    fields = Rotation.random(images, rng=rng)

    def in_field(trigger):
        tangent = rng.uniform([-1.3, -0.8], [1.3, 0.8], (len(trigger), 2))
        return fields[trigger].apply(normalized(np.column_stack([tangent, np.ones(len(trigger))])))

    def noise(count, on_time):
        image = np.repeat(np.arange(count), rng.poisson(noise_per_image, count))
        snr = 4 + rng.weibull(1.6, len(image)) * 0.8
        return image % images, image, on_time, in_field(image % images), snr, False

    real = np.flatnonzero(rng.uniform(size=images) < real_share)
    source = in_field(real)
    gbm = random_directions(rng, images)
    gbm[real] = scattered(source, np.where(rng.uniform(size=len(real)) < 0.75, 5.5, 12), rng)
    real_snr = 4 * np.exp(rng.weibull(1.5, len(real))) if turns_over else 4 * (1 + rng.pareto(1.2, len(real)))
    counterparts = real, real, True, source, real_snr, True

    parts = []
    for trigger, image, on_time, directions, snr, is_real in (
        noise(images, True),
        noise(round(images / alpha), False),
        counterparts,
    ):
        ra, dec = ra_dec_deg(directions)
        off_axis_deg = separation_deg(directions, fields[trigger].apply([0, 0, 1]))
        columns = {
            "off_axis_deg": off_axis_deg,
            "trigger_id": trigger,
            "image_id": image + images * (not on_time),
            "on_time": on_time,
        }
        parts.append(pd.DataFrame(columns | {"ra": ra, "dec": dec, "snr": snr, "real": is_real, "exposure_s": 0.1}))
    ra, dec = ra_dec_deg(gbm)
    triggers = triggers_at(6e8 + np.arange(images), 0.1, ra_max=ra, dec_max=dec, area90_deg2=150.0)
    made = pd.DataFrame({"on_time": [True] * images, "reason": None})
    return pd.concat(parts, ignore_index=True), made, triggers.assign(trigger_id=np.arange(images))


def psource_calibration(peaks):
    """Tabulate, by range of p_src, the on-time peaks' number, mean p_src, real fraction and its binomial error."""
    peaks = peaks[peaks["on_time"]].assign(variance=lambda each: each["psource"] * (1 - each["psource"]))
    table = peaks.groupby(pd.cut(peaks["psource"], [0.1, 0.3, 0.5, 0.9, 1])).agg(
        peaks=("real", "size"), psource=("psource", "mean"), real=("real", "mean"), variance=("variance", "mean")
    )
    return table.assign(error=np.sqrt(table.pop("variance") / table["peaks"]))
