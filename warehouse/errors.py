"""Errors that an operator can act on. The command line prints them without a traceback."""


class DengueWatchError(Exception):
    """Something is wrong with the input, the settings or a service, and the message says what."""


class InputError(DengueWatchError):
    """A file cannot be used. `row` counts from 1, as a spreadsheet shows it."""

    def __init__(self, file: object, cause: str, row: int | None = None) -> None:
        super().__init__(file, cause, row)
        self.file, self.cause, self.row = str(file), cause, row

    def __str__(self) -> str:
        where = self.file if self.row is None else f"{self.file}, row {self.row}"
        return f"{where}: {self.cause}"
