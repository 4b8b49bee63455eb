"""Measure each known magnetar's burst rates, fluence slopes, waiting times and energies.

A fluence slope is the power-law index of the number of bursts against fluence. `fitted` is the model of GBM's
systematic position error that the association of bursts with sources used.
"""

from magnetrawl.config import Exposure, Rates, Systematics
from magnetrawl.jobs import job
from magnetrawl.rates import measure_rates, read_distances
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import RATES, SOURCE_BURSTS, read_table, write_table

inputs, params, output = snakemake.input, snakemake.params, snakemake.output
with job(snakemake):
    # `n_anchors` counts the precisely located bursts to which the model was fitted, and is not one of its parameters.
    fitted = read_table(inputs.systematics).drop(columns="n_anchors").iloc[0]
    rates, bursts = measure_rates(
        read_table(inputs.catalog),
        read_table(inputs.exposure),
        read_table(inputs.burst_exposure),
        read_magnetars(*inputs.magnetars),
        read_distances(*inputs.distances),
        selection=Exposure(**params.selection),
        systematics=Systematics(default_error_deg=params.default_error_deg).model_copy(update=fitted.to_dict()),
        settings=Rates(**params.rates),
        seed=params.seed,
        # Whether the searched data were chosen because of on-board triggers, which biases a rate.
        data_choice=params.data_choice,
        # The days that have data only around on-board triggers.
        triggered_days=params.triggered_days,
    )
    band = {"spectra": {"fluence_band_kev": params.fluence_band_kev}}
    write_table(output.rates, RATES.with_settings(band), rates)
    write_table(output.bursts, SOURCE_BURSTS.with_settings(band), bursts)
