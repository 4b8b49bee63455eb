"""Search one day of GBM data, and write its detections, their cut-outs and its live time.

A detection is a peak above the SNR threshold, and its cut-out is the stored events around it. The live time is the time
that was searched. The time slides are copies of the data with the detectors shifted in time, which measure the noise.
"""

from functools import partial

from magnetrawl.config import Channels, NamedSource, Search, Slides, SourceSearch
from magnetrawl.download import reading_downloads
from magnetrawl.errors import InputError
from magnetrawl.gbm import Groups, RequestedData, read_database
from magnetrawl.jobs import job
from magnetrawl.records import cutout_writer, read_bank
from magnetrawl.search import DirectedTemplates, TowardSource, search_day, with_omissions, with_unrequested_time
from magnetrawl.tables import DAY_LIVETIME, DETECTIONS, write_table

inputs, params, output = snakemake.input, snakemake.params, snakemake.output
# `reading_downloads` marks the downloads (at their `final_path` in the results folder) as failed if this job fails.
with (
    job(snakemake) as task,
    reading_downloads(map(task.final_path, inputs.downloaded)),
    cutout_writer(output.cutouts) as keep_cutout,
):
    wanted = RequestedData.of(snakemake.wildcards.day, params.hours)
    files = task.raw.files()

    bank, groups = read_bank(inputs.bank), Groups(Channels(**params.channels))
    settings, slides = Search(**params.search), Slides(**params.slides)
    toward_source = None
    # The input `database` is listed only if the config gives a `source`, which is then also searched for directly.
    for database in inputs.database:
        templates = DirectedTemplates(partial(read_database, database), groups)
        source_settings = SourceSearch(**params.source_search)
        toward_source = TowardSource(wanted.day, NamedSource(**params.source), templates, source_settings)
    result = search_day(
        wanted.day,
        files,
        bank,
        keep_cutout,
        groups=groups,
        settings=settings,
        slides=slides,
        seed=params.seed,
        within=wanted.times_met,
        toward_source=toward_source,
    )
    # List the raw files that were read. This fails if one that an earlier run read is missing or unusable.
    task.take_inventory(output.raw_files, (path.name for path in files.paths), result.bad_files)
    # If bad files in the user's own folder cost the whole day, a failed copy is the likely cause, so stop with an
    # error.
    if result.bad_files and not result.livetime["livetime_s"] and not inputs.downloaded:
        raise next(
            InputError(path, result.bad_files[path.name]) for path in files.paths if path.name in result.bad_files
        )

    write_table(output.detections, DETECTIONS, result.detections)
    # Record which files the archive lacks or were skipped. The day's row then also gets the hours that were not
    # requested, as lost time, and `extra_columns` such as the background rate along the orbit.
    livetime = with_omissions(result.livetime, files.omissions, only_triggered=params.on_board is not None)
    write_table(
        output.livetime, DAY_LIVETIME, [with_unrequested_time(livetime, wanted.times_met) | result.extra_columns]
    )
