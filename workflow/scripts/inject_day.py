from datetime import date

from magnetrawl._inventory import BadFiles
from magnetrawl._job import job
from magnetrawl._seeds import generator
from magnetrawl.config._search import Channels, Search
from magnetrawl.config._simulation import Injections
from magnetrawl.download._scratch import using
from magnetrawl.gbm._archive import find_day_files
from magnetrawl.gbm._attitude import read_attitude
from magnetrawl.gbm._database import read_database
from magnetrawl.gbm._groups import Groups
from magnetrawl.gbm._stream import EventStream
from magnetrawl.search._bank import read_bank
from magnetrawl.search._chunk import ChunkSearch
from magnetrawl.simulate._injection import inject_day, injection_times_met
from magnetrawl.tables._io import read_table, write_table
from magnetrawl.tables._results import INJECTIONS

with job(snakemake), using(snakemake.input.downloaded):
    source, params, day = snakemake.input, snakemake.params, date.fromisoformat(snakemake.wildcards.day)
    settings, groups = Injections(**params.injections), Groups(Channels(**params.channels))
    files, rng = find_day_files(params.archive, day), generator(params.seed, "inject", day)
    search = ChunkSearch(
        day, read_attitude(files.attitude, BadFiles()), read_bank(source.bank), Search(**params.search)
    )

    lost = read_table(source.livetime)["lost"].item()
    times_met = injection_times_met(day, lost, read_table(source.detections), settings, rng)
    stream, database = EventStream(files.tte, BadFiles()), read_database(source.database)
    rows = inject_day(times_met, stream, search, database, groups=groups, settings=settings, rng=rng)
    write_table(snakemake.output.injections, INJECTIONS, list(rows))
