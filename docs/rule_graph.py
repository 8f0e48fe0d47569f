"""The graph of every rule in rules/. Snakemake's own `--rulegraph` draws only the rules that one study uses."""

import re
from functools import cache
from pathlib import Path

from downturn.pipeline.plan import STAGES
from downturn.study.engines import ENGINES

RULES = Path(__file__).resolve().parent.parent / "rules"


def rule_inputs() -> dict[str, set[str]]:
    """For each rule that runs a job, the rules whose tables it may read."""
    texts: dict[str, str] = {}
    rules_of: dict[str, list[str]] = {}
    for stage in STAGES:
        _, *blocks = (RULES / f"{stage}.smk").read_text(encoding="utf-8").split('wiring.planned("')
        own = {block.partition('"')[0]: block for block in blocks}
        rules_of[stage] = list(own)
        texts |= own
    inputs = {}
    for rule, text in texts.items():
        arguments = " ".join(re.findall(r"tables_of\((.*?)\)", text, re.DOTALL))
        names = re.findall(r'"(\w+)"', arguments)
        names += ENGINES if "wiring.engines" in arguments else ()
        names += STAGES if "wiring.stages" in arguments else ()
        inputs[rule] = {read for name in names for read in rules_of.get(name, [name])} - {rule}
    return inputs


def mermaid() -> str:
    """An arrow is left out where a longer path implies it."""
    inputs = rule_inputs()

    @cache
    def upstream(rule: str) -> set[str]:
        return inputs[rule].union(*map(upstream, inputs[rule]))

    lines = ["flowchart TD"]
    for rule, read in inputs.items():
        direct = read.difference(*map(upstream, read))
        if direct:
            lines.append(f"    {' & '.join(name for name in inputs if name in direct)} --> {rule}")
    return "\n".join(lines) + "\n"
