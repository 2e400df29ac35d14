"""A visitor's one or two files, opened."""

from dataclasses import dataclass, field
from io import BytesIO
from typing import Self

from costq.cohort.cohort import Cohort
from costq.cohort.files.load import read_table
from costq.cohort.files.table import Table
from costq.cohort.layouts.read import as_results
from costq.cohort.read import read_cohort
from costq.cohort.spec import Spec, columns_in_use

from ..hosting.capacity import to_read


@dataclass(frozen=True)
class File:
    name: str
    content: bytes = field(repr=False)

    def open(self) -> BytesIO:
        stream = BytesIO(self.content)
        stream.name = self.name
        return stream


@dataclass(frozen=True, repr=False, eq=False)
class Export:
    file: File
    table: Table
    results_file: File | None
    results: Table | None

    @classmethod
    def open(
        cls,
        file: File,
        results_file: File | None = None,
        *,
        sheet: str | None = None,
        encoding: str | None = None,
        spec: Spec | None = None,
    ) -> Self:
        """A spec's names help to find the sheets and their headers."""
        own = (*spec.results.values(), *filter(None, [spec.id, spec.time])) if spec else ()
        wanted = (*columns_in_use(spec), *(() if results_file else own)) if spec else ()
        table = read_table(file.open(), wanted=wanted, sheet=sheet, encoding=encoding)
        if results_file is None:
            return cls(file, table, None, None)
        wanted = own if spec and spec.results else wanted
        results = read_table(results_file.open(), wanted=wanted, encoding=encoding, insist=False)
        return cls(file, table, results_file, as_results(results))

    @property
    def memory_to_read(self) -> int:
        return memory_to_read(self.file, self.results_file)

    @property
    def rows(self) -> int:
        return len(self.table) + len(self.results or ())


def memory_to_read(*files: File | None) -> int:
    return to_read(*(file.content for file in files if file))


def read_files(file: File, results: File | None, spec: Spec) -> Cohort:
    return read_cohort(file.open(), spec, results=results and results.open())
