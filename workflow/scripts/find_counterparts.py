import pandas as pd

from magnetrawl._job import job
from magnetrawl.bat._counterparts import choose_counterparts, count_localized, weigh_peaks
from magnetrawl.config._bat import Counterparts
from magnetrawl.config._sources import Systematics
from magnetrawl.sources._known import read_hard_xray_sources, read_magnetars
from magnetrawl.tables._bat import BAT_IMAGES, BAT_PEAKS, COUNTERPARTS, DAY_PEAKS, LOCALIZED_MAGNETARS
from magnetrawl.tables._io import read_table, read_tables, write_table

with job(snakemake):
    source, params, output = snakemake.input, snakemake.params, snakemake.output
    settings, systematics = Counterparts(**params.counterparts), Systematics(**params.systematics)
    magnetars = read_magnetars(*source.magnetars)
    known = pd.concat([magnetars, read_hard_xray_sources(*source.hard_xray_sources)])
    images, peaks = read_tables(source.images, BAT_IMAGES), read_tables(source.peaks, DAY_PEAKS)

    peaks = weigh_peaks(peaks, images, read_table(source.triggers), known, settings, systematics)
    counterparts = choose_counterparts(peaks, magnetars, settings)
    write_table(output.images, BAT_IMAGES, images)
    write_table(output.peaks, BAT_PEAKS, peaks)
    write_table(output.counterparts, COUNTERPARTS, counterparts)
    write_table(output.magnetars, LOCALIZED_MAGNETARS, count_localized(counterparts, settings))
