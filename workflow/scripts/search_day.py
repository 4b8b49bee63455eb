from datetime import date

from magnetrawl._files import write_lines
from magnetrawl._job import job
from magnetrawl.config._search import Channels, Search, Slides
from magnetrawl.gbm._archive import find_day_files
from magnetrawl.gbm._groups import Groups
from magnetrawl.search._bank import read_bank
from magnetrawl.search._cutouts import cutout_writer
from magnetrawl.search._day import search_day
from magnetrawl.tables._days import DETECTIONS
from magnetrawl.tables._io import write_table
from magnetrawl.tables._results import LIVETIME

with job(snakemake), cutout_writer(snakemake.output.cutouts) as keep_cutout:
    params, output = snakemake.params, snakemake.output
    day = date.fromisoformat(snakemake.wildcards.day)
    files = find_day_files(params.archive, day)
    bank, groups = read_bank(snakemake.input.bank), Groups(Channels(**params.channels))

    settings, slides = Search(**params.search), Slides(**params.slides)
    result = search_day(
        day, files, bank, keep_cutout, groups=groups, settings=settings, slides=slides, seed=params.seed
    )

    write_table(output.detections, DETECTIONS, result.detections)
    write_table(output.livetime, LIVETIME, [result.livetime])
    write_lines(output.raw_files, params.raw_files or files.names)
