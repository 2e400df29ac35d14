"""No traceback on a page, and no patient's value in the log or on disk."""

import logging
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from costq import InputError

from .analysis import Unfinished
from .fields import message
from .hosting.insides import harden

UNEXPECTED = (
    "COST-Q could not finish this step, and the fault is its own. Your work is still here: undo "
    "the last change or try other settings. The server's log says where it happened."
)


def _without_message(record: logging.LogRecord) -> bool:
    """Keeps an exception's kind and place. Its message may quote a patient's values."""
    if record.exc_info and (error := record.exc_info[1]):
        place = "".join(traceback.format_tb(error.__traceback__))
        record.msg = f"{type(error).__name__} (message withheld) at\n{place}"
        record.args = record.exc_info = record.exc_text = None
    return True


_log = logging.getLogger(__name__)
_log.addFilter(_without_message)
# Callbacks, fragments and downloads run outside `guarded`, and Streamlit logs their errors.
for _name in ("error_util", "runtime.media_file_manager", "runtime.backend_operation_handler"):
    logging.getLogger(f"streamlit.{_name}").addFilter(_without_message)

harden()  # `costq dashboard` has done so already, but `streamlit run` has not


@contextmanager
def guarded() -> Iterator[None]:
    """Shows an error in the block as a message, and lets the page go on after it."""
    try:
        yield
    except Unfinished as awaited:
        st.info(message(awaited), icon=":material/edit:")
    except InputError as error:
        st.error(message(error), icon=":material/error:")
    except MemoryError:
        st.error(
            "The server ran out of memory. Try fewer rows or columns.", icon=":material/error:"
        )
    except Exception:
        _log.exception("Unexpected error")
        st.error(UNEXPECTED, icon=":material/error:")
