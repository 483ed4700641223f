"""Showing the package's progress to a user who has not set up logging."""

from __future__ import annotations

import contextlib
import logging
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def shown_progress(wanted: bool) -> Iterator[None]:
    logger = logging.getLogger("idaes_hen")
    with contextlib.ExitStack() as stack:
        if wanted:
            handler = logging.StreamHandler(sys.stderr)
            stack.callback(logger.setLevel, logger.level)
            stack.callback(logger.removeHandler, handler)
            logger.setLevel(min(logging.INFO, logger.getEffectiveLevel()))
            logger.addHandler(handler)
        yield
