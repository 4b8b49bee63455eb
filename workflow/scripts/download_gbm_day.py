from datetime import date

from magnetrawl.config import Downloads
from magnetrawl.download import Arrivals, fill, gbm_blind_spots
from magnetrawl.jobs import job
from magnetrawl.provenance import record_notices

with job(snakemake) as task:
    day, hours = date.fromisoformat(snakemake.wildcards.day), list(snakemake.params.hours)
    arrivals = Arrivals.of("gbm", snakemake.params.archive, Downloads.of(snakemake.config), task.results)
    urls = arrivals.offered(day, hours)
    record_notices(arrivals.results, "gbm", gbm_blind_spots(arrivals.server))
    fill(task.in_place(snakemake.output.folder), arrivals.server, urls, arrivals.request(day, hours, urls))
