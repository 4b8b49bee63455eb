"""The exceptions that report a problem to the user in one line. Their type says whether trying again can help."""


class OneLineError(Exception):
    """The base of magnetrawl's errors, whose message is the single line "subject: cause".

    Parameters
    ----------
    subject
        The file, setting or argument that the error is about.
    cause
        What is wrong with it. Line breaks and repeated spaces are removed from the message.
    """

    def __init__(self, subject: object, cause: str) -> None:
        super().__init__(subject, cause)

    def __str__(self) -> str:
        subject, cause = self.args
        return f"{subject}: {' '.join(cause.split())}"


class InputError(OneLineError):
    """A file, a setting or an argument cannot be used, and trying again will not help.

    It is raised, for example, for a span without data or attitude, or for a position behind the Earth.

    Parameters
    ----------
    subject
        The file, setting or argument that cannot be used. The message begins with it.
    cause
        What is wrong with it.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> try:
    ...     mt.search_span("2001-01-01", "2001-01-02", archive="results/demo/simulated/gbm")
    ... except mt.InputError as error:
    ...     print(error)
    start: is 2001-01-01, before Fermi was launched on 2008-06-11
    """


class PassingError(OneLineError):
    """A temporary error: a server or a disk failed, and the same call may succeed later.

    In the workflow this error must end the job, so that the job is retried and the failure is never mistaken for a lack
    of data.

    Parameters
    ----------
    subject
        The address or folder that failed. The message begins with it.
    cause
        How it failed.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> try:
    ...     raise mt.PassingError("my mirror", "does not answer")
    ... except mt.PassingError as error:
    ...     print(f"Try again later ({error})")
    Try again later (my mirror: does not answer)
    """
