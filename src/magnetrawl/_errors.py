"""The one exception that users are meant to see."""


class InputError(Exception):
    """A file or a setting cannot be used. The message is one line that names it and the cause."""

    def __init__(self, subject: object, cause: str) -> None:
        super().__init__(subject, cause)

    def __str__(self) -> str:
        subject, cause = self.args
        return f"{subject}: {' '.join(cause.split())}"
