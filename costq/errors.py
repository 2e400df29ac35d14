"""The one error that users are meant to see, and a kind of it that a page can offer to mend."""


class InputError(ValueError):
    """Something the user can mend. The message names the place, the value and the mend."""


class EncodingError(InputError):
    """A text file's letters could not be read. Naming its encoding may mend that."""
