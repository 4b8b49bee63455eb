"""Tell the user, in a run's forecast, how much the other choices of data would download.

The forecast is the estimate of its cost that a run prints at its start. There are three choices: all days, the days
near GBM's on-board triggers (`near_triggers`), or only those triggers' own files (`gbm.data: triggered`).
"""

from magnetrawl.download import ChosenData, download_of_each_choice, offline_triggers


def choices_line(chosen: ChosenData) -> str | None:
    """Return a sentence on the download size of each choice of data, or None if there is nothing to say.

    The trigger catalog is never downloaded for this sentence alone.
    """
    config = chosen.config
    # `offline_triggers` reads the on-board triggers from a local catalog or the results folder, if either has them.
    if on_board := chosen.on_board or offline_triggers(config):
        return f"The download for each choice of data: {download_of_each_choice(config, on_board)}."
    # Without the triggers the sizes are unknown, so a run of several days gets only a hint.
    if len(config.days) > 1:
        needs = "With a gbm.trigger_catalog, " if config.gbm.trigger_catalog == "none" else ""
        return f"{needs}`magnetrawl check` shows how much near_triggers or gbm.data: triggered would save."
    return None
