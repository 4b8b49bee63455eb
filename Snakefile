# magnetrawl: from Fermi/GBM photons to magnetar bursts. Without --configfile this runs the demo.

from snakemake.utils import min_version

min_version("9.0")


include: "workflow/rules/common.smk"
include: "workflow/rules/response.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/search.smk"
include: "workflow/rules/triggers.smk"
include: "workflow/rules/sources.smk"
include: "workflow/rules/catalog.smk"


rule search:
    """The day jobs of the search."""
    input:
        rules.collect_livetime.output,
        TRUTH,


rule triggers:
    """Localized and classified triggers."""
    input:
        rules.search.input,
        rules.collect_triggers.output,


rule sources:
    """Magnetar-like bursts, grouped by source."""
    input:
        rules.triggers.input,
        rules.describe_subclusters.output,


rule catalog:
    """The burst catalog."""
    input:
        rules.sources.input,
        rules.assemble_catalog.output,


rule all:
    """Everything."""
    default_target: True
    input:
        rules.catalog.input,
