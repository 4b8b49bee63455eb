"""Inject simulated bursts into one day's data, and record which of them the search finds."""

from datetime import date

from magnetrawl.config import Channels, Injections, Search
from magnetrawl.download import reading_downloads
from magnetrawl.files import BadFiles
from magnetrawl.gbm import EventStream, Groups, find_day_files, read_attitude, read_database
from magnetrawl.jobs import job
from magnetrawl.records import read_bank
from magnetrawl.search import ChunkSearch
from magnetrawl.simulate import inject_day, injection_times_met
from magnetrawl.stats import generator
from magnetrawl.tables import INJECTIONS, read_table, write_table

# `reading_downloads` marks the downloads (at their `final_path` in the results folder) as failed if this job fails.
with job(snakemake) as task, reading_downloads(map(task.final_path, snakemake.input.downloaded)):
    # Stop if a raw file that was good earlier is missing or unusable. `task.raw` describes the day's raw files.
    task.raw.require_nothing_lost(None)
    inputs, params, day = snakemake.input, snakemake.params, date.fromisoformat(snakemake.wildcards.day)
    settings, groups = Injections(**params.injections), Groups(Channels(**params.channels))
    files, rng = find_day_files(task.raw.folder, day, task.raw.triggers), generator(params.seed, "inject", day)
    search = ChunkSearch(
        day, read_attitude(files.attitude, BadFiles()), read_bank(inputs.bank), Search(**params.search)
    )

    # The intervals of the day that the search lost, each with its reason.
    lost = read_table(inputs.livetime)["lost"].item()
    times_met = injection_times_met(day, lost, read_table(inputs.detections), settings, rng)
    stream, database = EventStream(files.tte, BadFiles()), read_database(inputs.database)
    rows = inject_day(times_met, stream, search, database, groups=groups, settings=settings, rng=rng)
    write_table(snakemake.output.injections, INJECTIONS, list(rows))
