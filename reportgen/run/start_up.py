"""Shorter imports for our own processes: a command, a worker, the kernel server. A caller's Python is left as it is."""

import gc
import sys
from importlib import import_module, util

# SciPy fetches every name in NumPy, and so would load these.
_UNUSED_NUMPY = ("f2py", "testing")
_CLOUD_STORES = ("papermill.s3", "papermill.adl", "papermill.abs", "gcsfs", "github", "pyarrow.fs")


def prepare_imports() -> None:
    """Collect garbage seldom, since imports make none, and load NumPy's tools only if they are used."""
    gc.set_threshold(100_000)
    import numpy

    for name in _UNUSED_NUMPY:
        if f"numpy.{name}" not in sys.modules and (spec := util.find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = util.LazyLoader(spec.loader)
            sys.modules[spec.name] = module = util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)


def import_without(name: str, extras: tuple[str, ...]) -> None:
    """Import a module as if these extras were not installed. They can still be imported afterwards."""
    hidden = [extra for extra in extras if extra not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import_module(name)
    finally:
        for extra in hidden:
            del sys.modules[extra]


def prepare_to_execute() -> None:
    prepare_imports()
    import_without("papermill", _CLOUD_STORES)
