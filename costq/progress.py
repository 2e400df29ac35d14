"""How slow work says how far it has come."""

from collections.abc import Callable

Progress = Callable[[float, str], None]  # takes the share that is done, and a phrase


def stretch(progress: Progress | None, start: float, end: float) -> Progress:
    """For one stage, which has this part of the bar."""

    def report(done: float, text: str) -> None:
        if progress:
            progress(start + done * (end - start), text)

    return report
