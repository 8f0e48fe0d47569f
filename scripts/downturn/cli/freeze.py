"""`downturn freeze`."""

from pathlib import Path
from typing import Any

import numpy as np
import yaml

from downturn.audit.folder import open_folder
from downturn.audit.freeze import frozen_sections

_HEADING = "# Fitted models with their coefficients. Put these sections in place of the study's own."


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_data(self, data: Any) -> yaml.Node:
        data = data.item() if isinstance(data, np.generic) else data
        # The last two digits of a double are rounding, as in 0.012109999999999998.
        return super().represent_data(float(f"{data:.15g}") if isinstance(data, float) else data)


def print_frozen(results: Path) -> None:
    sections = frozen_sections(open_folder(results))
    # Escapes keep every name intact through a console or a pipe in any encoding.
    text = yaml.dump(sections, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=116)
    print(_HEADING, text, sep="\n", end="")
