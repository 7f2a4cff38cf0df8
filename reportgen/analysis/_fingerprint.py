"""A checksum of cleaned data, which is the same however the files were saved."""

import hashlib
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from reportgen.data._cohort import Measurements


def _checksum(part: Any) -> Any:
    if not isinstance(part, np.ndarray):
        return part
    numbers = np.where(np.isnan(part), np.inf, part + 0.0).astype("<f8") if part.dtype == float else part.astype("<i8")
    return hashlib.sha256(numbers.tobytes()).hexdigest()


def digest(value: Any) -> str:
    checksum = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, Measurements):
            # Far too many numbers to print.
            part = {name: _checksum(item) for name, item in vars(part).items() if name != "row"}
        if is_dataclass(part):
            part = {item.name: getattr(part, item.name) for item in fields(part) if item.compare}
            part = {name: item for name, item in part.items() if item is not None}
        if isinstance(part, dict):
            for name, item in part.items():
                checksum.update(name.encode())
                add(item)
        else:
            checksum.update(repr(part.tolist() if isinstance(part, np.ndarray) else part).encode())

    add(value)
    return checksum.hexdigest()
