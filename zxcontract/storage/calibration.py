"""This machine's rates, as a file in the cache folder."""

from __future__ import annotations

import functools
import math
import os
import sys
from dataclasses import asdict

from zxcontract.errors import InputError
from zxcontract.layouts.rates import Rates
from zxcontract.storage.documents import read_document, write_document

FORMAT_VERSION = 1
_KIND = "calibration"


def calibration_path() -> str:
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual)
    return os.path.join(folder, "zxcontract", "calibration.json")


@functools.cache
def current_rates() -> Rates:
    """This machine's if it has been calibrated, and otherwise the defaults."""
    path = calibration_path()
    if not os.path.exists(path):
        return Rates()
    try:
        rates = Rates(**read_document(path, _KIND, FORMAT_VERSION).content)
        if not all(0 < rate < math.inf for rate in asdict(rates).values()):
            raise InputError(f"{path} has a rate that is not a positive number")
    except (InputError, TypeError) as error:
        raise InputError(f"{error}; delete the calibration file or run zxcontract calibrate again") from None
    return rates


def store_rates(rates: Rates) -> str:
    path = calibration_path()
    write_document(path, _KIND, FORMAT_VERSION, asdict(rates), make_folder=True)
    current_rates.cache_clear()
    return path
