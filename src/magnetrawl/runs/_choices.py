"""What a run's forecast says of the other ways to choose its data."""

from magnetrawl.download import ChosenData, download_of_each_choice, offline_triggers


def choices_line(chosen: ChosenData) -> str | None:
    """Give the download of each choice. No server is asked for a catalog that the run itself does not choose from."""
    config = chosen.config
    if on_board := chosen.on_board or offline_triggers(config):
        return f"The download of each choice: {download_of_each_choice(config, on_board)}."
    if len(config.days) > 1:
        needs = "With a gbm.trigger_catalog, " if config.gbm.trigger_catalog == "none" else ""
        return f"{needs}`magnetrawl check` gives the smaller downloads of near_triggers and gbm.data: triggered."
    return None
